"""How far the signals leave the life in doubt, and the cheapest way to narrow that."""

import math

import numpy as np
from msgspec import Struct

from twin.axis.loads.inertia import EVIDENCE, Evidence
from twin.axis.loads.thrust import INERTIAL_THRUST
from twin.axis.spec import Axis
from twin.axis.wear.counts import SignalCounts
from twin.axis.wear.days import Day
from twin.axis.wear.duty import BEST, LEAST, MOST, StoredDuty
from twin.mechanics.arrays import Floats, finite_or_zero

MOST_UNBOUNDED_SHARE = 0.05
"""If a larger share of the distance has no bound, the whole has none."""
WIDEST_UNSTATED = 3.0
"""A bound that rests on the hardest acceleration of any drive, and is wider, says nothing."""
SCATTER = 3.0
"""Two standard deviations of one sample's damage, over the mean: most of it is in the ramps."""
MISPLACED_SHARE = 0.05
"""A share of the inertial thrust. Cogging, an offset or a lag that is too short to
be seen make about this much of it look like friction, or hide it."""
WORTH_ADVICE = 1.6
USUAL_RAMP_S, READINGS_IN_A_RAMP = 0.1, 4
"""They hold for an axis that has not been seen to move. A planned duty has its own ramps."""
LEAST_TELLING_M = 0.05


class Factors(Struct, frozen=True):
    """What the counted damage is to be multiplied by. `most` is infinite at an open end."""

    least: float = 1.0
    most: float = 1.0

    def reaching(self, *factors: float) -> "Factors":
        """The factors if the counted damage could also be so many times as high."""
        return Factors(
            float(self.least * max(min([1, *factors]), 1e-6)), float(self.most * max([1, *factors]))
        )


def signal_factors(
    axis: Axis, duty: StoredDuty, damage: Floats, counts: SignalCounts, evidence: Evidence
) -> Factors:
    """`damage` is that of the duty on one block or screw: its best, its least and its most."""
    if not damage[BEST] > 0:
        return Factors()
    least, most = damage[LEAST] / damage[BEST], damage[MOST] / damage[BEST]
    unbounded = duty.unbounded_m / duty.total_m
    is_guessed = axis.sensing.max_accel_m_s2 is None and evidence != "thrust"
    if unbounded > MOST_UNBOUNDED_SHARE or (is_guessed and most > WIDEST_UNSTATED):
        most = math.inf
    chance = 1 + duty.sampled_m / duty.total_m * SCATTER / math.sqrt(duty.samples or math.inf)
    if "odometer" not in axis.sensing.keys and counts.last_s and counts.first_s is not None:
        # In a gap, the axis may have run as it did outside.
        most /= max(1 - counts.lost_s / (counts.last_s - counts.first_s or math.inf), 0.01)
    return Factors(min(float(least), 1.0) / chance, max(float(most), 1.0) * chance)


def thrust_ends(axis: Axis, duty: StoredDuty, *, is_in_doubt: bool) -> list[StoredDuty]:
    """The duty with the least and the most thrust along the travel that the screw may have had.

    A thrust that is in doubt may hold nothing but what the config explains.
    """
    causes = dict(zip(duty.names, duty.causes, strict=True))
    if not ({"thrust", INERTIAL_THRUST} <= causes.keys() and "thrust" in axis.sensing.keys):
        return []
    inertial_n, distance_m = finite_or_zero(causes[INERTIAL_THRUST]), duty.distance_m[BEST]
    in_ramps_m = max(float(distance_m @ (inertial_n != 0)), 1e-9)
    usual = math.sqrt(distance_m @ inertial_n**2 / in_ramps_m) / axis.drive.newtons_per_unit
    shift = MISPLACED_SHARE * usual * causes["direction"]
    ends = [causes["thrust"] - shift, causes["thrust"] + shift, *[shift * np.nan] * is_in_doubt]
    return [duty.with_causes(causes | {"thrust": thrust}) for thrust in ends]


def main_evidence(day: Day | None) -> Evidence:
    """What the inertia came from, for most of this distance."""
    if day is None or not day.by_evidence_m.any():
        return "none"
    return EVIDENCE[int(day.by_evidence_m.argmax())]


def hides_moves(day: Day | None) -> bool:
    """Whether much of this distance was run in moves that lie between the readings."""
    return day is not None and day.hidden_m > day.distance_m / 4


def first_evidence(axis: Axis, heard: Day | None, period_s: float | None) -> Evidence:
    """What the inertia will come from, judged from a few seconds. The axis may have stood still."""
    sensing, evidence = axis.sensing, main_evidence(heard)
    if sensing.travel_from == "odometer":
        return "none"
    if not (heard and heard.distance_m >= LEAST_TELLING_M):
        moves = axis.duty.moves if axis.duty else ()
        ramps_s = [ramp_s for move in moves for ramp_s in (move.accel_s, move.decel_s) if ramp_s]
        ramp_s = min(ramps_s, default=USUAL_RAMP_S)
        is_fast = period_s is not None and READINGS_IN_A_RAMP * period_s <= ramp_s
        evidence = sensing.travel_from if is_fast else "none"
    if "acceleration" in sensing.keys:
        return "acceleration"
    if evidence not in ("none", "limits"):
        return evidence
    if {"speed", "thrust"} <= sensing.keys and axis.masses:
        return "thrust"  # the core trusts it only after more moves than a check hears
    return "limits" if sensing.max_accel_m_s2 else "none"


def signal_advice(axis: Axis, evidence: Evidence, are_moves_hidden: bool) -> str | None:
    """The cheapest change that would give a true life. None if the signals hold the answer."""
    keys = axis.sensing.keys
    lacking = [key for key in ("speed", "thrust") if key not in keys]
    if "load" in keys or evidence == "acceleration":
        lacking = lacking[:1] if "speed" in lacking and are_moves_hidden else []
    elif evidence in ("position", "speed") or (evidence == "thrust" and not lacking):
        return None
    elif not lacking:
        return (
            "The thrust cannot be used to find the inertia forces. It must have a sign and the "
            "right scale, and be read together with the speed. The config must give the masses."
        )
    if not lacking:
        return None
    add = f"Add the drive's {' and '.join(lacking)} to the signals: then slow readings are enough."
    if evidence == "none" and axis.sensing.max_accel_m_s2 is None and not are_moves_hidden:
        return (
            "Set max_accel_m_s2 and max_speed_m_min to the drive's own settings. That needs no "
            f"change in the PLC. For a better result, {add[0].lower()}{add[1:]}"
        )
    if axis.sensing.travel_from == "odometer":
        return add
    return f"{add} Or read the {axis.sensing.travel_from} at least 8 times in each ramp."
