"""The service's axes and store with no network, and a clock that the test sets."""

from itertools import pairwise

import numpy as np

from tests.rig import NEW_YEAR_S, PLAIN, POSITION
from twin.axis.signals.readings import Readings
from twin.config.load import load_config
from twin.service.axes import LiveAxes
from twin.service.reload import read_change
from twin.service.round import Round
from twin.service.wiring import Wiring
from twin.sources.intake import Batch
from twin.store.journal import Column, Row, Share
from twin.store.store import Store

# With C = 10 kN, a load of 1 kN gives a life of 50,000 km.
LOADED = PLAIN + POSITION + 'signals.load.unit = "N"\nload_factor = 1\n'


class OfflineService:
    def __init__(self, folder, text=LOADED, now_s=NEW_YEAR_S, clock_error_s=0.0):
        """`now_s` is the true time. The host's clock is `clock_error_s` ahead of it."""
        self.clock_error_s = clock_error_s
        self.path, self.now_s = folder / "twin.toml", now_s
        self.path.write_text(text)
        self.store = Store(folder / "state")
        self.restart()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.__exit__()

    def restart(self, text=None):
        if text:
            self.path.write_text(text)
        self.config = load_config(self.path)
        sinks = Wiring(self.config, self.store.meta).sinks()
        self.live_axes = LiveAxes(
            self.config,
            self.store,
            sinks,
            self.now_s + self.clock_error_s,
            running_s=lambda: self.now_s,
        )
        self.round()

    def reload(self, text):
        """As the running service does it: a last round under the old config, one under the new."""
        self.path.write_text(text)
        change = read_change(self.config, self.store)
        self.live_axes.try_out(change.config, change.renames)
        self.round(last=True)
        self.config = change.config
        self.live_axes.adopt(change.config, change.renames)
        self.live_axes.sinks = Wiring(self.config, self.store.meta).sinks()
        self.round()

    def round(self, readings=None, axis="x", *, last=False):
        """One round of the service's loop. The last readings stay held back, as they do live."""
        return self.round_of({axis: readings or {}}, last=last)

    def round_of(self, by_axis, *, last=False):
        clock_s = self.now_s + self.clock_error_s
        return Round(self.live_axes, batch_of(by_axis), clock_s).finish(is_last=last)

    def wait(self, seconds):
        self.now_s += seconds
        self.round()

    def play(self, readings, axis="x"):
        """The readings arrive over several rounds, and then the axis is silent for a second."""
        first_s = min(each.time_s[0] for each in readings.values())
        last_s = max(each.time_s[-1] for each in readings.values())
        ends_s = [last_s - (last_s - first_s) * share for share in (0.97, 0.6, 0.01, 0)]
        for after_s, self.now_s in pairwise([-np.inf, *ends_s]):
            self.round({k: _arrived(r, after_s, self.now_s) for k, r in readings.items()}, axis)
        self.wait(1)

    def run(self, metres, load_n=1000.0, axis="x", speed_m_s=0.5, stroke_m=1.0, **steady):
        """Shuttle there and back, from zero to zero, in whole strokes of ten samples."""
        count = round(metres / stroke_m) * 10
        time_s = self.now_s + np.arange(count + 1) * stroke_m / 10 / speed_m_s
        values = {"position": stroke_m * (1 - np.abs(np.arange(count + 1) % 20 / 10 - 1))}
        values |= {key: np.full(count + 1, v) for key, v in {"load": load_n, **steady}.items()}
        self.play({key: Readings.of(time_s, each) for key, each in values.items()}, axis)

    def stand(self, axes):
        """Each of these axes reports twice that it stands still."""
        time_s, self.now_s = self.now_s + np.arange(2.0), self.now_s + 1
        readings = {"position": Readings.of(time_s, np.zeros(2), arrived_s=time_s)}
        self.round_of(dict.fromkeys(axes, readings), last=True)

    def ask(self, request):
        this_round = Round(self.live_axes, Batch(), self.now_s + self.clock_error_s)
        this_round.answer({0: request})
        return this_round.finish().answers[0]

    def status(self, axis="x"):
        return self.live_axes.statuses[axis]


def batch_of(by_axis):
    """A batch of readings, given by axis and then by signal key."""
    shares = {
        name: Share({key: Column.of(each) for key, each in signals.items() if len(each)})
        for name, signals in by_axis.items()
    }
    return Batch(Row({name: share for name, share in shares.items() if share.columns}))


def _arrived(readings, after_s, until_s):
    part = readings[(readings.time_s > after_s) & (readings.time_s <= until_s)]
    return Readings.of(part.time_s, part.value, arrived_s=part.time_s)
