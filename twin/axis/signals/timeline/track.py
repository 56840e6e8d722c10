"""One signal's way from raw readings to good ones, each once and in order.

`validity` drops what is no number. `skew` takes off the difference between two devices' clocks.
`clock` puts the readings in order and sets the late ones aside. `spread` parts equal stamps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.signals.readings import NO_READINGS, Readings
from twin.axis.signals.timeline.clock import DELIVERY_S, Clock, Sorting, Span
from twin.axis.signals.timeline.skew import Skew, find_skew
from twin.axis.signals.timeline.spread import Spread, spread
from twin.axis.signals.timeline.validity import Validity, valid_only
from twin.axis.signals.wild import WildCheck
from twin.mechanics.arrays import Floats


class Track(Struct, frozen=True):
    """The state of each stage."""

    validity: Validity = field(name="screen", default_factory=Validity)
    clock: Clock = field(default_factory=Clock)
    spread: Spread = field(default_factory=Spread)
    wild: WildCheck = field(default_factory=WildCheck)
    skew: Skew = field(default_factory=Skew)

    @property
    def rejected(self) -> int:
        return self.validity.rejected + self.clock.strays + self.wild.rejected

    @property
    def holds_back(self) -> bool:
        waiting = (self.skew.waiting, self.clock.undecided, self.clock.buffer.held)
        return any(map(len, waiting)) or len(self.spread.group) > 1

    def later_by(self, shift_s: float) -> Self:
        """Move the track onto a timeline that is this much later."""
        clock, wild = self.clock, self.wild
        offset_s = clock.offset_s + shift_s
        return replace(
            self,
            clock=replace(
                clock,
                offset_s=offset_s if abs(offset_s) > 1e-3 else 0.0,
                stepped_at_s=clock.stepped_at_s and clock.stepped_at_s + shift_s,
            ),
            spread=replace(self.spread, group=self.spread.group.later_by(shift_s)),
            wild=replace(
                wild, last=wild.last.later_by(shift_s), suspect=wild.suspect.later_by(shift_s)
            ),
        )

    def emptied(self) -> Self:
        """Drop all held readings. The track still knows a resend of them."""
        sorting = Sorting(replace(self.clock, undecided=NO_READINGS))
        sorting.take(NO_READINGS, final=True)
        skew = Skew(is_taken_off=self.skew.is_taken_off)
        return type(self)(self.validity, sorting.clock, wild=self.wild, skew=skew)


@dataclass(frozen=True)
class Cleaned:
    """A track after some readings, and those readings with corrected times."""

    track: Track
    ordered: Readings = NO_READINGS
    late: Readings = NO_READINGS
    """The late readings, in the order of arrival. Most are resends."""
    shift_s: float = 0.0
    """What was added to the signal's timeline, to put it on that of the travel signal."""


def clean(
    track: Track,
    readings: Readings,
    *,
    final: bool = False,
    is_position: bool = False,
    travel: Floats | None = None,
    holes: Sequence[Span] = (),
) -> Cleaned:
    """If `final`, nothing waits. `travel` is for `find_skew`, and `holes` for `Sorting`."""
    if not (len(readings) or len(track.skew.waiting) or (final and track.holds_back)):
        return Cleaned(track)
    validity, skew, shift_s = track.validity, track.skew, 0.0
    if len(readings):
        validity, readings = valid_only(validity, readings)
    if travel is None and len(skew.waiting):
        skew, readings = replace(skew, waiting=NO_READINGS), Readings.join([skew.waiting, readings])
    elif travel is not None:
        skew, readings, shift_s = find_skew(
            skew, readings, track.clock.offset_s, travel, final=final
        )
        track = track.later_by(shift_s) if shift_s else track
    sorting = Sorting(track.clock, is_position, holes)
    sorting.take(readings, final=final)
    validity, ordered = _with_absence_marked(validity, Readings.join(sorting.ordered))
    spreading, ordered = spread(track.spread, ordered, final=final)
    track = Track(validity, sorting.clock, spreading, track.wild, skew)
    return Cleaned(track, ordered, Readings.join(sorting.late), shift_s)


def _with_absence_marked(state: Validity, ordered: Readings) -> tuple[Validity, Readings]:
    """A broker whose queue overflowed makes up only the start of our absence. So the first reading
    from after our return ends that absence once more. If none is missing, that is no gap."""
    back_s, lost_s = state.absence
    if math.isnan(back_s) or not len(ordered) or ordered.time_s[-1] < back_s - DELIVERY_S / 2:
        return state, ordered
    ordered = ordered.copy()
    first = np.searchsorted(ordered.time_s, back_s - DELIVERY_S / 2)
    ordered.lost_s[first] = max(ordered.lost_s[first], lost_s)
    return replace(state, absence=(math.nan, 0.0)), ordered
