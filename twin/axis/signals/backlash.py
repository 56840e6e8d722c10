"""A backlash filter, which takes encoder noise and vibration out of the travel.

A reversal counts once it is larger than the band, and then it counts whole. Think of a follower
with that much play. Each position confines it to an interval, and confining twice is again
confining, so all steps are resolved together by doubling, without a loop over them.

The band is `dither_mm`. While the axis keeps turning round within `SHAKE_M`, that is the band: it
shakes, and only its drift is travel.
"""

import numpy as np
from msgspec import Struct, field

from twin.mechanics.arrays import Floats

SHAKE_M = 0.00025
"""Within this, balls and seals mostly spring; they do not roll along the rail."""


class Play(Struct, frozen=True):
    """The state of one filter."""

    least_m: float = -1.0
    most_m: float = 0.0
    """Where the follower may be, from the last position. They meet once the axis has moved."""
    direction: float = 0.0


class Shake(Struct, frozen=True):
    """The state of the wider filter, and the last strokes."""

    play: Play = field(default_factory=Play)
    stroke_m: float = 0.0
    """Signed, since the last reversal."""
    earlier_m: tuple[float, float] = (1.0, 1.0)
    """The lengths of the two strokes before."""


def without_shaking(shake: Shake, travel_m: Floats) -> tuple[Shake, Floats]:
    """`travel_m` is free of dither already."""
    moved = np.flatnonzero(travel_m)
    if not len(moved):
        return shake, travel_m
    play, drift_m = without_dither(shake.play, travel_m, SHAKE_M)
    steps_m = np.concatenate([[shake.stroke_m], travel_m[moved]])
    turns = np.concatenate([[True], steps_m[1:] * steps_m[:-1] < 0])
    number, starts = np.cumsum(turns) - 1, np.flatnonzero(turns)
    strokes_m = np.add.reduceat(steps_m, starts)
    lengths_m = np.concatenate([shake.earlier_m, np.abs(strokes_m)])
    after = Shake(play, float(strokes_m[-1]), (float(lengths_m[-3]), float(lengths_m[-2])))
    follows_short = np.maximum(lengths_m[:-2], lengths_m[1:-1]) < SHAKE_M
    if not follows_short.any():
        return after, travel_m
    before_m = np.cumsum(steps_m) - steps_m
    is_young = np.abs(before_m - before_m[starts][number]) < SHAKE_M * (1 + 1e-6)
    shaking = moved[(follows_short[number] & is_young)[1:]]
    travel_m = travel_m.copy()
    travel_m[shaking] = drift_m[shaking]
    return after, travel_m


def without_dither(play: Play, move_m: Floats, band_m: float) -> tuple[Play, Floats]:
    """The travel of each step, through a filter with this band."""
    band_m *= 1 + 1e-6  # so that a dither of exactly the band is noise, however it is rounded
    if _is_pushing(play, band_m) and not (move_m * play.direction < 0).any():
        return play, move_m
    moved = np.flatnonzero(move_m)
    if not (band_m and len(moved)):
        return play, move_m
    most_m = np.zeros(len(moved) + 1)
    np.cumsum(move_m[moved], out=most_m[1:])
    end_m = float(most_m[-1])
    least_m = most_m - band_m
    least_m[0], most_m[0] = max(play.least_m, -band_m), max(play.most_m, -band_m)
    shift, loose = 1, np.arange(1, len(least_m))
    while len(loose):
        floor_m, ceiling_m, earlier = least_m[loose], most_m[loose], loose - shift
        floor_m, ceiling_m = (
            np.minimum(np.maximum(least_m[earlier], floor_m), ceiling_m),
            np.minimum(np.maximum(most_m[earlier], floor_m), ceiling_m),
        )
        least_m[loose], most_m[loose], shift = floor_m, ceiling_m, 2 * shift
        loose = loose[(floor_m < ceiling_m) & (loose >= shift)]

    pushed_m = np.maximum(least_m[1:] - most_m[:-1], 0) + np.minimum(most_m[1:] - least_m[:-1], 0)
    pushes = np.flatnonzero(np.abs(pushed_m) > band_m * 1e-7)
    directions = np.concatenate([[play.direction], np.sign(pushed_m[pushes])])
    turned = directions[1:] != directions[:-1]
    travel_m = np.zeros(len(move_m))
    travel_m[moved[pushes]] = pushed_m[pushes] + band_m * directions[1:] * turned
    after = Play(float(least_m[-1]) - end_m, float(most_m[-1]) - end_m, float(directions[-1]))
    return after, travel_m


def _is_pushing(play: Play, band_m: float) -> bool:
    """Whether the play is taken up in the last direction, so that a further move counts whole."""
    taken_up_m = -band_m * (play.direction > 0)
    return bool(play.direction) and abs(play.least_m - taken_up_m) < band_m * 1e-7
