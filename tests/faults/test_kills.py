import pytest

from tests.faults.kills import CASES, survive_kills
from tests.rig import THK_CYCLE_KM
from tests.tolerance import approx


@pytest.mark.parametrize(
    "case",
    ["5-speed", "3.1.1-window-20-position", "5-window-32-dropping-slow", "opcua-slow"],
)
def test_kills_and_restarts_end_with_the_totals_of_a_replay(tmp_path, case):
    status = survive_kills(tmp_path, CASES[case], kills=4, seed=1, loses_s=3)
    assert status["distance_km"] == approx(4 * THK_CYCLE_KM, rel=0.01)
