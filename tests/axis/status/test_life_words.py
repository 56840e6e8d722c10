"""A life with an open or a wide range is not given as one figure."""

import re

from tests.rig import POSITION, THK, axis_of, status_after, thk_samples
from twin.axis.status.document import Doubt, Life, Report
from twin.axis.status.life_words import rated_words, remaining_words, used_remark, used_words
from twin.cli.status_view import print_report
from twin.wording import UNKNOWN


def words(used_range, rated_km_range):
    life = Life(used=0.4, rated_km=1000, remaining_km=600)
    life = life.model_copy(update={"used_range": used_range, "rated_km_range": rated_km_range})
    return used_words(life), rated_words(life), remaining_words(life), used_remark(life)


def test_only_an_open_or_wide_range_replaces_the_figure():
    assert words((0.32, 0.5), (800, 1250)) == (
        "40 %",
        "1,000 km",
        "400 to 850 km",
        "range 32 % to 50 %",
    )
    assert words((0.36, 0.45), (900, 1100)) == ("40 %", "1,000 km", "600 km", "range 36 % to 45 %")
    assert words((0.25, 0.7), (570, 1600)) == (
        "25 % to 70 %",
        "1,000 km",
        "170 to 1,200 km",
        "best estimate 40 %",
    )
    bounds = ("at most 2,000 km", "at most 1,600 km", None)
    assert words((0.2, None), (None, 2000)) == ("at least 20 %", *bounds)
    assert words((1e-6, None), (None, 2000))[0] == UNKNOWN


def test_wide_guesses_leave_the_best_value_and_quote_the_range(capsys):
    """THK prints 20,600 km. Its config here states no preload, which alone is a wide doubt."""
    time_s, values = thk_samples(200, 6)
    axis = axis_of(THK + POSITION + "alerts.life_warning = 1e-8\n")
    status = status_after(axis, time_s, position=values["position"])
    assert status.life.rated_km_range[1] > 3 * status.life.rated_km_range[0]
    print_report(Report(axes={"x": status}), as_json=False)
    shown = " ".join(capsys.readouterr().out.split())
    assert re.search(r"Rated life: 2[01],\d00 km \(\d,\d00 to \d\d,000 km\)\. Most of", shown)
    assert "at least" not in status.alerts[0].message


def test_the_largest_doubt_is_put_in_words():
    doubt = Doubt(cause="masses.table.at_mm", used=(0.2, 0.5), advice="Measure it.")
    assert Life(doubts=[doubt]).main_doubt == (
        "Most of this range comes from where the centre of table is. Measure it."
    )


def test_the_terminal_and_the_alert_say_at_most_only_of_slow_readings(capsys):
    axis = axis_of(
        THK.replace("c_kn =", "preload = 0, c_kn =") + POSITION + "alerts.life_warning = 1e-8\n"
    )
    for rate_hz, is_rough in ((5, True), (200, False)):
        time_s, values = thk_samples(rate_hz, 6)
        status = status_after(axis, time_s, position=values["position"])
        print_report(Report(axes={"x": status}), as_json=False)
        shown, (alert,) = " ".join(capsys.readouterr().out.split()), status.alerts
        assert ("Rated life: at most" in shown) == is_rough
        assert ("inertia from the position" in shown) != is_rough
        assert (" to " in alert.message.partition(";")[2] and "Set max" in alert.advice) == is_rough
        assert ("Set max_accel_m_s2" in alert.action) == is_rough
