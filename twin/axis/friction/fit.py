"""The fit of thrust = m·a + viscous·v + coulomb·sign(v) + offset, by least squares.

Ticks go into sums of products, which add up over any span of time and need no history. A fifth
term takes up what the acceleration misses of a ramp. Without it a delay of 5 ms between thrust and
position can pass for a quarter of the friction.

Slow readings go through the same sums. Their ramps are rough, so the steady readings decide, and
the ramps are asked only for what those cannot give: the slope at a single speed, or everything
where no speed is steady. The scatter about the fit says which results can be believed.
"""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from msgspec import Struct, field

from twin.axis.friction.ticks import TICK_S, Ticks
from twin.mechanics.arrays import Floats

ACCEL, SHAPE, SPEED, SIGN, ONE, THRUST = range(6)
BAND_EDGES_M_S = 2.0 ** np.arange(-8, 3)
BANDS = len(BAND_EDGES_M_S) + 1
ROUGH_M2_S4 = 1.5
"""At this jerk times speed a tick counts half: an error in timing there passes for viscosity."""
ROLLING_M_S2 = 0.04
"""The inertia at this acceleration is as large as the least friction of a rolling guide."""
FAINT = 1e-4
"""A weight that leaves the ramps no say in any term that the steady readings give."""
LEAST_S, LEAST_SLOW_READINGS = 3.0, 50
LEAST_SHARE = 0.05
"""The share of the time that each direction needs. A steady speed needs it to give the scatter."""
SLIGHT_INFLATION, MOST_INFLATION = 20.0, 1000.0
"""How much a term's variance may grow because the other terms look like it."""
MOST_SCATTER, MOST_ERROR = 0.5, 0.1
"""The limits of the thrust's scatter and of the Coulomb term's error, as shares of the friction."""

NoFit = Literal["too_little", "stuck", "one_way", "inseparable", "reversed", "scattered"]


class FitSums(Struct, frozen=True):
    """All that the fit needs to know of some ticks. The sums are weighted by time."""

    products: Floats = field(default_factory=lambda: np.zeros((6, 6)))
    """The sums of the products of each pair among the terms and the thrust."""
    steady_products: Floats = field(default_factory=lambda: np.zeros((6, 6)))
    by_speed: Floats = field(default_factory=lambda: np.zeros((6, BANDS)))
    """`along_travel`, with a column for each band of speed."""
    payload_kg_s: float = 0.0
    slow_s: float = 0.0
    slow_readings: int = 0

    @classmethod
    def of(cls, ticks: Ticks) -> Self:
        """Sum up the ticks."""
        terms, weight_s = _terms(ticks), ticks.counted_s
        roughness = ticks.ramp_shape * ticks.speed_m_s / ROUGH_M2_S4 * ~ticks.is_slow
        # A tick of one reading is no mean: at a corner of a ramp, its thrust may be of either side.
        is_single = (ticks.period_s > 0.75 * TICK_S) & ~ticks.is_slow
        corner = ticks.ramp_shape * ticks.period_s / ROLLING_M_S2 * is_single
        trusted_s = ticks.duration_s / (1 + roughness**2 + corner**2)
        steady_s = trusted_s * ticks.is_steady
        band = np.searchsorted(BAND_EDGES_M_S, np.abs(ticks.speed_m_s))
        by_speed = [np.bincount(band, row * weight_s, BANDS) for row in along_travel(ticks)]
        return cls(
            terms * trusted_s @ terms.T,
            terms * steady_s @ terms.T,
            np.array(by_speed, dtype=float),
            float(ticks.payload_kg @ weight_s),
            float(ticks.duration_s @ ticks.is_slow),
            int(ticks.is_slow.sum()),
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.products + other.products,
            self.steady_products + other.steady_products,
            self.by_speed + other.by_speed,
            self.payload_kg_s + other.payload_kg_s,
            self.slow_s + other.slow_s,
            self.slow_readings + other.slow_readings,
        )

    @property
    def duration_s(self) -> float:
        return float(self.by_speed[SIGN].sum())

    @property
    def is_slow(self) -> bool:
        """Whether most of the time was read too slowly to follow a ramp."""
        return bool(self.slow_s > self.products[ONE, ONE] / 2)

    @property
    def has_several_speeds(self) -> bool:
        """Whether the axis ran at more than one speed outside the ramps."""
        steady = self.steady_products
        alike = steady[SPEED, SIGN] ** 2 / (steady[SPEED, SPEED] * steady[SIGN, SIGN] or np.nan)
        return bool(alike < 0.98)


@dataclass(frozen=True)
class Fit:
    """The terms of the friction equation, and how far they can be believed."""

    factors: Floats
    """The fitted factors of the five terms."""
    mass_kg: float
    """It has the mean of each mass with a signal. From slow readings it is only a measure
    of the inertia, to be compared with itself."""
    friction_n: float
    """The mean force against the travel, Coulomb and viscous together."""
    scatter_n: float
    coulomb_error_n: float
    """The standard error of the Coulomb term."""
    has_slope: bool
    """Whether the viscous term will do to carry the force to a nearby speed."""
    is_split: bool
    """Whether the moves tell Coulomb from viscous well enough to show them."""

    @property
    def viscous_n_s_m(self) -> float:
        return float(self.factors[SPEED])

    @property
    def coulomb_n(self) -> float:
        return float(self.factors[SIGN])

    @property
    def offset_n(self) -> float:
        return float(self.factors[ONE])

    def friction_in(self, sums: Floats) -> Floats:
        """From sums of `along_travel`, those of the friction that was measured there."""
        others = [ACCEL, SHAPE, ONE]
        friction: Floats = sums[THRUST] - self.factors[others] @ sums[others]
        return friction


def along_travel(ticks: Ticks) -> Floats:
    """The terms and the thrust times sign(v): the row SPEED is then |v|, and SIGN is 1."""
    turned: Floats = _terms(ticks) * np.sign(ticks.speed_m_s)
    return turned


def fit_friction(sums: FitSums) -> Fit | NoFit:
    """The fit, or the reason why these sums give none."""
    products, duration_s = sums.products, float(sums.products[ONE, ONE])
    if duration_s < LEAST_S or (sums.is_slow and sums.slow_readings < LEAST_SLOW_READINGS):
        return "too_little"
    if products[THRUST, THRUST] * duration_s <= products[ONE, THRUST] ** 2 * (1 + 1e-9):
        return "stuck"
    if abs(products[SIGN, ONE]) > (1 - 2 * LEAST_SHARE) * duration_s:
        return "one_way"
    if not sums.is_slow:
        return _fitted(sums, products)
    steady = sums.steady_products
    if steady[ONE, ONE] - abs(steady[SIGN, ONE]) < 2 * LEAST_SHARE * duration_s:
        return _fitted(sums, products)
    fit = _fitted(sums, steady + FAINT * (products - steady))
    if not isinstance(fit, Fit) or fit.has_slope:
        return fit
    with_ramps = _fitted(sums, products)
    return with_ramps if isinstance(with_ramps, Fit) and with_ramps.has_slope else fit


def _fitted(sums: FitSums, products: Floats) -> Fit | NoFit:
    # Scaled to a unit diagonal, the inverse's diagonal is each term's inflation.
    scale = np.sqrt(products.diagonal()[:THRUST] + 1e-12)
    scaled = products[:THRUST, :THRUST] / np.outer(scale, scale) + 1e-9 * np.eye(THRUST)
    inverse = np.linalg.inv(scaled)
    has_ramps = products[ACCEL, ACCEL] >= products[ONE, ONE] * 1e-4
    if not (sums.is_slow or (has_ramps and inverse[ACCEL, ACCEL] <= MOST_INFLATION)):
        return "inseparable"
    factors = inverse @ (products[:THRUST, THRUST] / scale) / scale
    return _judged(sums, products, factors, float(inverse[SIGN, SIGN]))


def _judged(sums: FitSums, products: Floats, factors: Floats, inflation: float) -> Fit | NoFit:
    """`inflation` is that of the Coulomb term."""
    duration_s, is_slow = float(products[ONE, ONE]), sums.is_slow
    mass_kg = _slow_mass_kg(products, factors) if is_slow else _mass_kg(sums, factors)
    friction_n = float(factors[[SPEED, SIGN]] @ products[[SPEED, SIGN], SIGN]) / duration_s
    # In the ramps a payload that changes scatters the thrust, and says nothing against the fit.
    whole_n = _scatter_n(products, factors)
    is_steady = sums.steady_products[ONE, ONE] > LEAST_SHARE * duration_s
    scatter_n = _scatter_n(sums.steady_products, factors) if is_steady else whole_n
    if (is_slow or mass_kg < 0) and friction_n < -scatter_n:
        return "reversed"

    tick_s = sums.slow_s / sums.slow_readings if is_slow else TICK_S
    error_n, bound_n = whole_n * math.sqrt(tick_s / duration_s), MOST_ERROR * friction_n
    coulomb_error_n = error_n * math.sqrt(inflation)
    has_slope = inflation < MOST_INFLATION and coulomb_error_n <= bound_n
    # At one speed the split rests on the ramps, whose error repeats and does not average out.
    ramps_n = math.sqrt(max(whole_n**2 - scatter_n**2 * is_steady, 0.0))
    is_split = inflation < SLIGHT_INFLATION or ramps_n * math.sqrt(inflation) < 3 * bound_n
    if is_slow and not is_steady:
        scatter_n = 0.0  # it is all inertia, which averages out and tells nothing of a cut
    fit = Fit(
        factors, mass_kg, friction_n, scatter_n, coulomb_error_n, has_slope, has_slope and is_split
    )
    has_mass = is_slow or mass_kg > 0
    if not has_mass or scatter_n >= MOST_SCATTER * friction_n or _is_a_cut(sums, fit):
        return "scattered"
    return fit if has_slope or error_n <= bound_n / 3 else "inseparable"


def _mass_kg(sums: FitSums, factors: Floats) -> float:
    return float(factors[ACCEL]) + sums.payload_kg_s / sums.duration_s


def _slow_mass_kg(products: Floats, factors: Floats) -> float:
    """The force that both terms of the ramps give, over their rough acceleration."""
    inertia = factors[[ACCEL, SHAPE]] @ products[[ACCEL, SHAPE], SHAPE]
    return max(float(inertia / (products[ACCEL, SHAPE] or math.inf)), 0.0)


def _is_a_cut(sums: FitSums, fit: Fit) -> bool:
    """Friction does not fall steeply with speed, but the force does from a feed to a rapid."""
    by_speed = sums.by_speed
    top = by_speed[SIGN].nonzero()[0][-1]
    at_top_n = fit.coulomb_n + fit.viscous_n_s_m * by_speed[SPEED, top] / by_speed[SIGN, top]
    if fit.has_slope and not -MOST_ERROR * fit.friction_n < fit.coulomb_n < 2 * at_top_n:
        return True
    bands = by_speed[:, by_speed[SIGN] > 0.01 * sums.duration_s]
    force_n = fit.friction_in(bands) / bands[SIGN]
    return bool(force_n[bands[SIGN].argmax()] > 2 * force_n[-1])


def _terms(ticks: Ticks) -> Floats:
    speed_m_s = ticks.speed_m_s
    sign, one = np.sign(speed_m_s), np.ones(len(ticks))
    return np.array([ticks.accel_m_s2, ticks.ramp_shape, speed_m_s, sign, one, ticks.thrust_n])


def _scatter_n(products: Floats, factors: Floats) -> float:
    residual = np.append(-factors, 1.0)
    return float(np.sqrt(max(residual @ products @ residual, 0.0) / products[ONE, ONE]))
