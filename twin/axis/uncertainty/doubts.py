"""The range of a life, and the doubts that make it.

Each doubt is the stored duty run through the life equations with one input at either end. That
gives two factors on the damage. The guesses in the config are independent, and are unlikely all to
be at their worst, so their factors combine as a root of squares, on a logarithmic scale. What the
signals leave open is no guess but a bound, and multiplies the result. So do wear that is only
estimated, and a rotor that is not known.
"""

import math
from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from twin.axis.counting import State
from twin.axis.spec import Axis
from twin.axis.uncertainty.guesses import ROTOR, guesses_of, heavier_by
from twin.axis.uncertainty.signals import (
    Factors,
    hides_moves,
    main_evidence,
    signal_advice,
    signal_factors,
    thrust_ends,
)
from twin.axis.wear.days import last_active_days
from twin.axis.wear.duty import BEST, StoredDuty, damage_of
from twin.mechanics.arrays import Floats
from twin.mechanics.screw import nut_damage

SIGNALS, PAST, DUTY = "signals", "past", "duty"
BOUNDS = (SIGNALS, PAST, ROTOR)
PAST_ADVICE = "If you know the life used at some date, enter it with `twin record baseline`."
DUTY_ADVICE = (
    "Log the machine's own counter now and then with `twin record meter`, or give the axis a "
    "travel signal."
)
MISMATCH_ADVICE = (
    "The thrust does not fit the config. Check the masses, the thrust's scale and the rotor."
)
GAP_ADVICE = "Add the drive's odometer to the signals. It gives the distance run in data gaps."
NEGLIGIBLE = 1.005


class Doubts(Struct, frozen=True):
    """The factors on the damage, by cause."""

    guide: dict[str, Factors] = {}
    screw: dict[str, Factors] = {}
    duty_m: float = 0.0
    """The distance of the open period's duty when they were worked out."""
    at_s: float = 0.0

    def are_fresh(self, duty: StoredDuty, now_s: float, *, fell_silent: bool) -> bool:
        """They are ratios, which change slowly once some distance is run."""
        grown, age_s = duty.total_m / max(self.duty_m, 1e-9), abs(now_s - self.at_s)
        enough = 1.01 if fell_silent or age_s > 3600 else 1.1 if age_s > 60 else 3.0
        return 0.999 < grown < enough or not duty.total_m


def doubts_of(axis: Axis, state: State, earlier: StoredDuty, now_s: float) -> Doubts:
    """`earlier` is the duty of the closed periods."""
    duty = earlier + state.usage.duty
    damage = damage_of(axis, duty)
    rows = _worst(axis, damage)
    evidence = main_evidence(last_active_days(state.days))
    guide, screw = (
        {SIGNALS: signal_factors(axis, duty, row, state.quality, evidence)} for row in rows
    )
    if axis.drive.screw and (best := rows[1, BEST]) > 0:
        is_in_doubt = state.learned.is_in_doubt and axis.drive.process_at_m is None
        duties = thrust_ends(axis, duty, is_in_doubt=is_in_doubt)
        ends = (_worst(axis, damage_of(axis, each))[1, BEST] for each in duties)
        screw[SIGNALS] = screw[SIGNALS].reaching(*(end / best for end in ends))
    for guess in guesses_of(axis) if duty.total_m else ():
        damages = np.array(
            [_worst(v.axis, damage_of(v.axis, v.duty(duty)))[:, BEST] for v in guess.variants]
        )
        for found, best, others in zip((guide, screw), rows[:, BEST], damages.T, strict=True):
            if best > 0:
                least, most = min(others.min() / best, 1.0), max(others.max() / best, 1.0)
                if most > NEGLIGIBLE * least:
                    found[guess.cause] = Factors(max(float(least), 1e-6), float(most))
    if state.learned.contradiction_kg and duty.total_m:
        signals_kg, config_kg = state.learned.contradiction_kg
        # Either the config's rotor or the thrust's scale is wrong, or the table is another.
        cause = ROTOR if axis.drive.rotor_kg else SIGNALS
        others = _worst(axis, damage_of(heavier_by(axis, signals_kg - config_kg), duty))[:, BEST]
        for found, best, other in zip((guide, screw), rows[:, BEST], others, strict=True):
            if best > 0:
                found[cause] = found.get(cause, Factors()).reaching(other / best)
    return Doubts(guide, screw, state.usage.duty.total_m, now_s)


def _worst(axis: Axis, damage: Floats) -> Floats:
    """The row of the most worn block, and that of the nut."""
    blocks, preload_n = damage[:-2], axis.drive.screw.preload_n if axis.drive.screw else 0.0
    return np.array([blocks[blocks[:, BEST].argmax()], nut_damage(damage[-2:], preload_n)])


def advice_of(axis: Axis, state: State) -> dict[str, str | None]:
    """For each cause, the cheapest way to narrow it."""
    recent = last_active_days(state.days)
    of_signals = signal_advice(axis, main_evidence(recent), hides_moves(recent))
    if of_signals is None and state.quality.gaps and "odometer" not in axis.sensing.keys:
        of_signals = GAP_ADVICE
    if state.learned.contradiction_kg:
        of_signals = of_signals or MISMATCH_ADVICE
    return {SIGNALS: of_signals, PAST: PAST_ADVICE, DUTY: DUTY_ADVICE, ROTOR: MISMATCH_ADVICE} | {
        g.cause: g.advice for g in guesses_of(axis)
    }


def combined(by_cause: Mapping[str, Factors]) -> Factors:
    """All the doubts together."""
    bounds = [by_cause.get(cause, Factors()) for cause in BOUNDS]
    guesses = [factors for cause, factors in by_cause.items() if cause not in BOUNDS]
    return Factors(
        math.prod(each.least for each in bounds)
        / math.exp(math.hypot(*(math.log(each.least) for each in guesses))),
        math.prod(each.most for each in bounds)
        * math.exp(math.hypot(*(math.log(each.most) for each in guesses))),
    )
