"""The long form of the fault test: python -m benchmarks.kills"""

import argparse
import contextlib
import io
import shutil
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.faults.kills import CASES, survive_kills


def run_case(name: str, kills: int, seed: int) -> bool:
    """Print the outcome of one case. Returns whether it has passed."""
    started_s = time.monotonic()
    folder = Path(tempfile.mkdtemp(prefix=f"twin-kills-{name}-"))  # it stays if the case fails
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            status = survive_kills(folder, CASES[name], kills=kills, seed=seed)
    except Exception:
        print(f"{name}: FAILED\n{traceback.format_exc()}", flush=True)
        return False
    shutil.rmtree(folder)
    print(
        f"{name}: {kills} kills, {status['quality']['samples']} samples, "
        f"{status['distance_km']:.9f} km, as replayed; {time.monotonic() - started_s:.0f} s",
        flush=True,
    )
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="shared among the cases")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--case", action="append", choices=CASES, help="all, if left out")
    parser.add_argument("--jobs", type=int, help="cases at a time; by default one a core")
    options = parser.parse_args()
    names = options.case or list(CASES)
    kills = max(1, options.kills // len(names))
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = [pool.submit(run_case, name, kills, options.seed) for name in names]
    sys.exit(0 if all(run.result() for run in runs) else 1)


if __name__ == "__main__":
    main()
