"""What a long past costs a service with one axis."""

import tempfile
import time
from pathlib import Path

from tests.offline_service import OfflineService
from tests.rig import NEW_YEAR_S
from twin.axis.ledger.entries import Work
from twin.service.page_data import stored_view
from twin.store import history


def work_cpu_s(days):
    """A start, a hundred updates, a lubrication and a page, after so many days of running."""
    with tempfile.TemporaryDirectory() as folder, OfflineService(Path(folder)) as service:
        for day in range(days):
            service.now_s = NEW_YEAR_S + day * 86_400
            service.run(20, load_n=500.0 + day)
            if day % 7 == 0:
                service.ask(Work("x", "lubrication"))
        history.thin(service.store, "x")
        began_s = time.process_time()
        service.restart()
        for _ in range(20):
            service.run(2)
        assert service.ask(Work("x", "lubrication")).ok
        assert stored_view(service.live_axes, "x", None).status.distance_km > days * 0.02
        return time.process_time() - began_s
