"""The inertia of table and rotor together, as the signals show it.

The thrust's impulse in a band of speed is that inertia times the change of speed in the band. So
it needs no mass, rotor, lead or efficiency. Where whole moves fall between the readings, changes of
speed are missed, and the signals give only an upper limit.
"""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct, field

from twin.axis.loads.inertial_thrust import InertialThrust
from twin.axis.signals.speed_bands import BANDS, LEAST_RAMPS, MIDDLES_M_S, Banded, BandSums
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import MIDDLE, band_sums, fading_sums, window_sums
from twin.mechanics.arrays import Flags, Floats, finite_or_zero

MOST_SCATTER, MOST_SCATTER_OF_LIMIT = 0.2, 0.6
"""More scatter shows that too few ramps have been read."""
LEAST_MATCH, SOUND_MATCH = 0.6, 0.8
"""The share of the thrust's impulse that goes with the change of speed. With less than the first,
most of it is something else. A sound thrust has more than the second."""
LEAST_SEEN = 0.25
"""The share of the ramps' distance that the bands must hold from which the inertia is taken."""
MOST_MISSED = 0.2
"""The share of the readings in ramps that may lack a thrust."""


class InertiaSums(Struct, frozen=True):
    """Sums that fade with those of the speed's bands."""

    sums: Floats = field(default_factory=lambda: np.zeros(3 * BANDS + 5))


@dataclass(frozen=True)
class DriveInertia:
    """What each window shows of the drive's inertia."""

    kg: Floats
    """NaN where the signals give no more than a limit."""
    scatter: Floats
    """The standard deviation of its logarithm."""
    most_kg: Floats
    """The limit. It holds whether or not moves are missed, and may be infinite."""
    weighed_kg: Floats
    """The mean of the masses that follow a signal, which is part of the inertia."""
    is_reversed: Flags
    """The thrust points against the position."""
    is_out_of_step: Flags
    """Much of it goes against the change of speed."""


def drive_inertia(
    was: InertiaSums, moved: Travelled, thrust: InertialThrust, banded: Banded, weighed_kg: Floats
) -> tuple[InertiaSums, DriveInertia]:
    """The inertia up to the end of each window. `weighed_kg` is for each step."""
    bands, period_s, trend = banded.sums, moved.findings.period_s, moved.trend
    impulse = finite_or_zero(thrust.force_n) * banded.is_counted * period_s
    # With the sign of the acceleration, noise and vibration cancel.
    by_band = (impulse * trend, np.abs(impulse) * ((trend == 0) & ~moved.is_resolved), impulse**2)
    is_read = banded.is_counted & ~np.isnan(thrust.force_n)
    added = [band_sums(banded.cell, each, len(banded.kept), BANDS) for each in by_band]
    # The masses count as the inertia does: by the change of speed, times the speed.
    energy = finite_or_zero(np.abs(moved.samples.speed_m_s**2 - moved.samples.last_m_s**2))
    energy *= ~np.isnan(weighed_kg) & (banded.is_counted | ~moved.is_resolved)
    added.append(
        window_sums(
            [
                np.abs(impulse),
                energy * finite_or_zero(weighed_kg),
                energy,
                is_read,
                banded.is_counted,
            ]
        )
    )
    sums = fading_sums(was.sums, np.hstack(added), banded.kept)
    signed, unsigned, squares = np.split(sums[:, : 3 * BANDS], 3, axis=1)
    size, weighed, energies, read, counted = sums[:, 3 * BANDS :].T

    match = signed.sum(axis=1)
    is_whole = (read >= (1 - MOST_MISSED) * counted) & ~bands.is_in_step
    impulses = signed * np.sign(match)[:, None] + unsigned
    matched = impulses.sum(axis=1) / (size + 1e-30)
    impulses *= (counted / np.maximum(read, 1e-9))[:, None]
    limit_kg, limit_scatter = _ratio_kg(bands, impulses, squares, ~bands.has_feed)
    kg, scatter = _ratio_kg(bands, impulses, squares, bands.is_fully_seen & ~bands.has_feed)
    has_limit = is_whole & (matched > LEAST_MATCH) & (limit_scatter < MOST_SCATTER_OF_LIMIT)
    is_learned = has_limit & (scatter < MOST_SCATTER)
    is_learned &= (moved.has_read_speed | moved.shows_ramps)[::MIDDLE]

    # A late thrust can go against the change of speed too, but its friction still resists.
    friction_n, usual_n = thrust.friction_n[::MIDDLE], thrust.usual_n[::MIDDLE]
    is_reversed = (friction_n < 0) & (-match > 3 * np.sqrt(squares.sum(axis=1)))
    is_reversed |= (match < 0) & (friction_n * np.sqrt(read) < -3 * usual_n) & (read > LEAST_RAMPS)
    return InertiaSums(sums[-1].copy()), DriveInertia(
        kg=np.where(is_learned, kg, np.nan),
        scatter=scatter,
        most_kg=np.where(has_limit, limit_kg * np.exp(2 * limit_scatter), np.inf),
        weighed_kg=np.where(energies > 0, weighed / (energies + 1e-30), weighed_kg[::MIDDLE]),
        is_reversed=is_reversed,
        is_out_of_step=(matched < SOUND_MATCH) & (read > LEAST_RAMPS),
    )


def _ratio_kg(
    bands: BandSums, impulses: Floats, squares: Floats, chosen: Flags
) -> tuple[Floats, Floats]:
    """The impulse over the change of speed, and its scatter. The bands count by their speed, as the
    distance in them does."""
    weight = MIDDLES_M_S * chosen
    impulse, change = ((each * weight).sum(axis=1) for each in (impulses, bands.crossed_m_s))
    is_known = (impulse > 0) & (change > LEAST_SEEN * (bands.crossed_m_s @ MIDDLES_M_S))
    impulse, change = (np.where(is_known, each, 1.0) for each in (impulse, change))
    # Several readings in each ramp vary less than as many that each hit a ramp by chance.
    by_chance = (0.4 * bands.period_s / (bands.ramp_s + 1e-9)).clip(0.1, 1.0)
    scatter = np.sqrt((squares * weight**2).sum(axis=1) * by_chance) / impulse
    return impulse / change, np.where(is_known, scatter, 1.0).clip(max=1.0)
