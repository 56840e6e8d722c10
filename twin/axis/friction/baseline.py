"""The friction that an axis has when it is well lubricated, and how a later fit compares.

The baseline keeps the force by band of speed, so that like is compared with like.

The temperature of the hall changes the viscous term alone, while wear, dirt and lost preload change
the Coulomb term too. So the rise is that of the whole force, moved as far as needed to agree with
the rise of the Coulomb term. Where the moves do not give that term, the rise is left as measured,
with the range that a colder or a warmer hall leaves open.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.friction.fit import BANDS, SIGN, SPEED, Fit, FitSums
from twin.mechanics.arrays import Floats
from twin.mechanics.friction import ROLLING_FRICTION
from twin.mechanics.statics import GRAVITY_M_S2

LEARNED_S = 240.0
"""The running time that must pass before anything is compared."""
KNOWN_S, FINAL_S = 15.0, 60.0
"""The running times in one band of speed."""
LIKE_SPEED = 0.05
"""How far the speed may differ where no slope is known."""
HALL_FACTOR = 1.49
"""The change of viscous friction, for 10 K at 4 % a kelvin."""
SPLIT_ERROR, SLOPE_ERROR = 0.02, 0.15
"""The share of the force that may stay in the wrong term: in a good split, and in a rough one."""


@dataclass(frozen=True)
class Comparison:
    """A fit against the baseline. Both forces are as measured, at the speeds of the fit."""

    baseline_n: float
    friction_n: float
    rise: float
    """The rise, less what is known to come from temperature. 0.3 is 30 % up."""
    least_rise: float
    most_rise: float
    """What the rise is if the hall is as cold, or as warm, as the fit leaves possible."""
    doubt_up: float
    """How much of a rise a heavier payload or a process force could explain."""
    doubt_down: float
    """How much of a fall a lighter payload or a process force could explain."""

    def has_risen(self, limit: float) -> bool:
        """Whether friction is up by the limit, and nothing harmless explains that."""
        return self.rise - self.doubt_up >= limit and self.least_rise > 0

    def has_fallen(self, limit: float) -> bool:
        """Whether friction is down to the (negative) limit, and nothing harmless explains that."""
        return self.rise + self.doubt_down <= limit and self.most_rise < 0


class Baseline(Struct, frozen=True):
    """What friction was while it was normal. All fields are sums over time."""

    by_speed: Floats = field(default_factory=lambda: np.zeros((3, BANDS)))
    """Rows: 1, |v| and the friction; a column for each band of speed."""
    overall: Floats = field(default_factory=lambda: np.zeros(6))
    """1, and the fits' mass, viscous term, offset, scatter and lack of a slope."""

    @property
    def is_learned(self) -> bool:
        return bool(self.overall[0] >= LEARNED_S)

    @property
    def has_slope(self) -> bool:
        """Whether most of its fits gave a viscous term."""
        return bool(self.overall[-1] < self.overall[0] / 2)

    def learning(self, sums: FitSums, fit: Fit) -> Self:
        """Add these sums to the baseline. A speed that is first run later is learned then."""
        seen = np.array([sums.by_speed[SIGN], sums.by_speed[SPEED], fit.friction_in(sums.by_speed)])
        if self.is_learned:
            return replace(self, by_speed=self.by_speed + seen * (self.by_speed[0] < FINAL_S))
        slope = fit.viscous_n_s_m * fit.has_slope
        terms = np.array([1, fit.mass_kg, slope, fit.offset_n, fit.scatter_n, not fit.has_slope])
        return type(self)(self.by_speed + seen, self.overall + terms * sums.duration_s)

    def compared(self, sums: FitSums, fit: Fit, lifted: float = 0.0) -> Comparison | None:
        """None unless most of the time was run at speeds that the baseline knows.

        `lifted` is the share of the weight that the drive carries.
        """
        known = self.by_speed[0] >= KNOWN_S
        now = sums.by_speed[:, known]
        if (time_s := float(now[SIGN].sum())) < sums.duration_s / 2:
            return None
        mass_kg, viscous_n_s_m, offset_n, scatter_n, flat = self.overall[1:] / self.overall[0]
        speed_m_s, friction_n = self.by_speed[1:, known] / self.by_speed[0, known]
        if flat * abs(now[SPEED].sum() / (speed_m_s @ now[SIGN]) - 1) > LIKE_SPEED:
            return None
        at_rest_n = friction_n - viscous_n_s_m * speed_m_s
        then_n = float(at_rest_n @ now[SIGN] + viscous_n_s_m * now[SPEED].sum()) / time_s
        now_n = float(fit.friction_in(now).sum()) / time_s
        if then_n <= 0 or now_n <= 0:
            return None
        heavier_kg, pushed_n = fit.mass_kg - mass_kg, abs(fit.offset_n - offset_n)
        heavier = heavier_kg / max(mass_kg, fit.mass_kg * sums.is_slow, 1e-9)
        rolling_n = ROLLING_FRICTION * GRAVITY_M_S2 * heavier_kg
        up_n = (
            # A screw's losses that `efficiency` does not cover grow with the weight on it.
            max(rolling_n + lifted * then_n * heavier, 0.0)
            + pushed_n  # a force in one direction moves both alike
            + 2 * max(fit.scatter_n - scatter_n * now_n / then_n, 0.0)
        )
        # At worst all friction is in proportion to the weight, as on a sliding guide.
        down_n = then_n * max(-heavier, 0.0) + pushed_n + 2 * max(scatter_n - fit.scatter_n, 0.0)

        mean_m_s, ratio = float(now[SPEED].sum()) / time_s, now_n / then_n
        viscous_n = viscous_n_s_m / (1 - flat) * mean_m_s if self.has_slope else then_n
        share = float(np.clip(viscous_n / then_n, 0.0, 1.0))
        least, most = _without_hall(ratio, min(share + SLOPE_ERROR, 1.0), HALL_FACTOR)
        if self.has_slope and fit.is_split and share < 1 - SLOPE_ERROR:
            coulomb_n = now_n - fit.viscous_n_s_m * mean_m_s
            error_n = 2 * fit.coulomb_error_n + SPLIT_ERROR * now_n
            ends_n = np.array([coulomb_n - error_n - up_n, coulomb_n + error_n - min(rolling_n, 0)])
            # More than 20 K is no hall: the viscous term itself has then changed.
            bounds = _without_hall(ratio, share, HALL_FACTOR**2)
            least, most = np.clip(ends_n / (then_n * (1 - share)), *bounds).tolist()
        rise = min(max(ratio, least), most) - 1
        doubts = float(up_n / then_n), float(down_n / then_n)
        return Comparison(then_n, now_n, rise, least - 1, most - 1, *doubts)


def _without_hall(ratio: float, viscous_share: float, factor: float) -> tuple[float, float]:
    """What is left of a ratio of forces if the hall made the viscous term larger, or smaller."""
    colder, warmer = (1 + viscous_share * (each - 1) for each in (factor, 1 / factor))
    return ratio / colder, ratio / warmer
