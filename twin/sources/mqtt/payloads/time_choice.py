"""Which key of a signal's messages has its time, and in which unit.

| The nearest usual key holds | Its time is |
|---|---|
| A plausible date | That date, unless it stands still while another one runs |
| Another number | That number, once it runs at the rate of a known unit |
| Neither | A date under any other key, if it runs. Else the arrival |

A number proves itself against another date in the message or, live, against the arrivals. The
decoder holds the messages back meanwhile. `time_from` and `time_unit` need no proof.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from msgspec import Struct

from twin.config.signals import Signal
from twin.mechanics.arrays import Floats
from twin.sources import time_units
from twin.sources.interface import TimeTaken
from twin.sources.mqtt.payloads.fields import TIME_KEYS
from twin.sources.mqtt.payloads.finds import Find, looked_up, neighbours
from twin.sources.mqtt.payloads.stamps import Peek, Stamps, unwrapped
from twin.sources.time_units import (
    DAY_S,
    EARLIEST_DATE_S,
    UNITS,
    date_unit,
    is_near,
    rises,
    unit_by_size,
)
from twin.sources.wall_clock import WallClock

ARRIVAL = "arrival"
OLDEST_LIVE_S, FURTHEST_AHEAD_S = 5 * 365 * DAY_S, 2 * DAY_S
AGREES_WITHIN_S = 5.0
FROZEN_AFTER_S = 2.5
"""The coarsest clocks tick once a second."""
MOST_LOOKS, MOST_CANDIDATES, MOST_ODD_STAMPS = 400, 8, 20
DENSE_LOOKS, LOOKS_APART_S = 32, 0.02
"""After the first looks, the others are kept only so far apart. So they span some seconds."""
FINE_SHARE = 0.8
"""A date that runs is new in this share of the messages."""
_TIME_WORDS = re.compile(r"time|stamp|date|zeit|epoch|utc|(^|[\W_])(ts|at|dt|tm|when)($|[\W_])")


class Place(Struct, frozen=True, array_like=True):
    """Where a candidate stands: the number of objects further out than the value, and its key."""

    level: int
    path: str

    @property
    def is_usual(self) -> bool:
        return self.path.rpartition(".")[2].lower() in TIME_KEYS


class Choice(Struct, frozen=True):
    """A signal's time. With no place, it is the nearest usual key of each message."""

    place: Place | None = None
    unit: str | None = None
    origin_s: float = 0.0
    by_arrival: bool = False


@dataclass(frozen=True)
class FileOptions:
    """What the user says of the times in a file."""

    find_order: Callable[[], str | None]
    time_from: str | None = None
    unit_of_counts: str | None = None
    """The unit of numbers that are no dates."""
    are_ignored: bool = False


@dataclass(frozen=True)
class _Candidate:
    place: Place
    values: Floats
    """In seconds if it `is_date`. NaN for the looks that did not have it."""
    is_date: bool
    is_text: bool

    @property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @property
    def is_fine(self) -> bool:
        steps = np.diff(self.known)
        return len(steps) >= 2 and float(np.mean(steps != 0)) >= FINE_SHARE and rises(self.known)


class TimeChoice:
    """Chooses and reads the time of one signal."""

    def __init__(
        self, signal: Signal, clock: WallClock, file: FileOptions | None, known: Choice | None
    ) -> None:
        """`known` is what an earlier run has proven."""
        self.choice = _USUAL if known == _USUAL else known
        self.doubt: str | None = None
        self._file, self._unit, self._clock = file, signal.time_unit, clock
        self._asked = (file and file.time_from) or signal.time_from
        if file and self._asked == ARRIVAL:
            self._asked = None
        if self._asked == ARRIVAL or (file and file.are_ignored):
            self.choice = Choice(by_arrival=True)
        elif self._asked and self._unit:
            self.choice = Choice(unit=self._unit)
        self._is_told = self._asked == ARRIVAL or bool(
            (file and file.are_ignored) or (self._asked and self._unit)
        )
        self._stamps = Stamps(clock, file.find_order if file else None)
        self._looks: list[tuple[float, dict[Place, Peek]]] = []
        self._is_on_trial = self._has_used_arrivals = self._has_moved = False
        self._has_seen_burst = False
        self._looks_taken = 0
        self._frozen: Place | None = None
        self._odd = self._changes = 0
        self._last: Find | None = None
        self._frozen_from: dict[Place, Peek] = {}

    @property
    def is_shared(self) -> bool:
        """Whether it reads a stamp as any other signal does whose time is as plain."""
        return self.choice is _USUAL and not (self._asked or self._clock.follows_stamps)

    def see(self, find: Find, arrived_s: float) -> bool:
        """Weigh the times around one find. True while they must wait for a choice."""
        if self._is_told:
            self._last = find
            return False
        if self.choice is not None and not self._is_on_trial and self._is_refuted(find, arrived_s):
            self.choice, self._looks, self._looks_taken, self._odd = None, [], 0, 0
        last, self._last = self._last, find
        if self.choice is not None and not self._is_on_trial:
            return False
        self._has_moved |= last is not None and last.value != find.value
        is_in_burst = self._look(find, arrived_s)
        count = self._looks_taken
        if (count < 16 or count % 8 == 0) and (choice := self._proven(find)):
            self._take(choice)
            self.doubt, self._is_on_trial, self._looks, self._looks_taken = None, False, [], 0
        elif self._is_on_trial and len(self._looks) == MOST_LOOKS:
            self._is_on_trial, self._looks, self._looks_taken = False, [], 0
        elif is_in_burst and self.doubt and not self._has_seen_burst:
            self.choice, self._has_seen_burst = None, True  # arrivals say nothing of these
        return self.choice is None

    def decide(self) -> None:
        """The messages can wait no longer. A choice without proof may yet be replaced."""
        if self.choice is None and self._last:
            choice, self.doubt = self._unproven(self._last)
            self._take(choice)
            self._has_used_arrivals |= choice.by_arrival
            self._is_on_trial = self._file is None and bool(choice.by_arrival or choice.unit)

    def time_s(self, find: Find, arrived_s: float) -> float | list[float] | None:
        """NaN for a value that has no time of its own; None if its time cannot be read."""
        choice, stamp = self.choice or _USUAL, self.stamp(find)
        if choice.by_arrival:
            if not self._file:
                return math.nan
            is_timed = self._file.are_ignored
            return ([0.0] * len(stamp) if type(stamp) is list else 0.0) if is_timed else math.nan
        if type(stamp) is list:
            times_s = self._stamps.times_s(stamp, choice.unit, arrived_s)
            return [each + choice.origin_s for each in times_s] if choice.origin_s else times_s
        if stamp is None:
            return None if self._asked else math.nan
        time_s = self._stamps.time_s(stamp, choice.unit, arrived_s) + choice.origin_s
        return None if math.isnan(time_s) else time_s

    def stamp(self, find: Find) -> object:
        """The value that stands for the time of this find."""
        if self._asked and self._asked != ARRIVAL:
            return looked_up(find.around, self._asked)
        if self.choice is None or (place := self.choice.place) is None:
            return find.stamp
        return looked_up(find.around[place.level :], place.path)

    def date_s(self, find: Find, arrived_s: float) -> tuple[float, float]:
        """The first and the last time of a find, if it is plainly a date. Else NaN."""
        stamp = self.stamp(find)
        ends = (stamp[0], stamp[-1]) if type(stamp) is list and stamp else (stamp,)
        dates_s = [self._as_date_s(self._stamps.peek(end, arrived_s), arrived_s) for end in ends]
        return dates_s[0], dates_s[-1]

    @property
    def taken(self) -> TimeTaken | None:
        """None before the first message."""
        if (find := self._last) is None or (choice := self.choice) is None:
            return None
        if choice.by_arrival or (stamp := self.stamp(find)) is None:
            return TimeTaken("the arrival")
        own = (p.path for p, value in _candidates(find) if value is stamp)
        key = self._asked or (choice.place and choice.place.path) or next(own, "t")
        peek = self._stamps.peek(stamp, math.nan)
        unit = "" if peek.is_text else f" in {choice.unit or unit_by_size(peek.value)}"
        return TimeTaken(f'"{key}"{unit}', peek.is_local or choice.unit == "days")

    def _look(self, find: Find, arrived_s: float) -> bool:
        """Keep the times around a find. Returns whether it came right after the last one."""
        looks = self._looks
        is_in_burst = bool(looks) and abs(arrived_s - looks[-1][0]) < LOOKS_APART_S
        if len(looks) > DENSE_LOOKS and abs(looks[-1][0] - looks[-2][0]) < LOOKS_APART_S:
            looks.pop()
        self._looks = [*looks[1 - MOST_LOOKS :], (arrived_s, self._peeks(find, arrived_s))]
        self._looks_taken += 1
        return is_in_burst

    def _take(self, choice: Choice) -> None:
        """A clock that has no date goes on from the arrivals that were used before it."""
        was, self.choice = self.choice, choice
        if was and choice.unit and (was.place, was.unit) == (choice.place, choice.unit):
            self.choice = was
        elif self._has_used_arrivals and choice.unit and self._last:
            arrived_s = self._looks[-1][0]
            time_s = self.time_s(self._last, arrived_s)
            last_s = time_s[-1] if isinstance(time_s, list) and time_s else time_s
            if isinstance(last_s, float) and last_s < EARLIEST_DATE_S:
                self.choice = Choice(choice.place, choice.unit, arrived_s - last_s)

    # What has been chosen is checked again, as cheaply as can be

    def _is_refuted(self, find: Find, arrived_s: float) -> bool:
        choice, last = self.choice, self._last
        if choice is None or choice.by_arrival or last is None:
            return False
        stamp, before = self.stamp(find), self.stamp(last)
        if stamp is None:
            self._odd += choice.place is not None
        elif before is None and choice is _USUAL:
            return math.isnan(self._as_date_s(self._stamps.peek(stamp, arrived_s), arrived_s))
        elif stamp == before:
            return find.value != last.value and self._is_frozen(find, arrived_s)
        elif type(stamp) in (int, float) and type(before) in (int, float):
            count, earlier = float(stamp), float(before)  # type: ignore[arg-type]
            if choice.unit:
                is_odd = count < earlier
            else:  # an uptime that passes for a date soon runs into the future
                is_odd = count < 1e11 and count > arrived_s + FURTHEST_AHEAD_S > EARLIEST_DATE_S
            self._odd = self._odd + 2 if is_odd else max(self._odd - 1, 0)
        self._changes = 0
        return self._odd > MOST_ODD_STAMPS

    def _is_frozen(self, find: Find, arrived_s: float) -> bool:
        """Whether another date has gone on, while the value has changed under one stamp."""
        self._changes += 1
        if self._changes & (self._changes - 1):  # it looks ever more seldom
            return False
        peeks = self._peeks(find, arrived_s)
        if self._changes == 1:
            self._frozen_from = peeks
        ran_s = [
            self._as_date_s(peeks[place], arrived_s) - self._as_date_s(then, arrived_s)
            for place, then in self._frozen_from.items()
            if place in peeks
        ]
        if is_frozen := self._changes > 2 and any(each > FROZEN_AFTER_S for each in ran_s):
            self._frozen = (self.choice and self.choice.place) or next(iter(peeks))
        return is_frozen

    # The trial

    def _peeks(self, find: Find, arrived_s: float) -> dict[Place, Peek]:
        """The candidates around a find, the nearest usual key first."""
        if self._asked:
            return {Place(0, self._asked): self._stamps.peek(self.stamp(find), arrived_s)}
        peeks = {}
        for place, value in _candidates(find):
            if type(find.stamp) is list and type(value) is not list:
                continue
            peek = self._stamps.peek(value, arrived_s)
            date_s = self._as_date_s(peek, arrived_s)
            is_named = peek.is_dated or _is_named_as_time(place.path)
            is_now = abs(date_s - arrived_s) < FURTHEST_AHEAD_S
            if place.is_usual or (not math.isnan(date_s) and (is_named or is_now or self._file)):
                peeks[place] = peek
                if len(peeks) == MOST_CANDIDATES:
                    break
        return peeks

    def _as_date_s(self, peek: Peek, arrived_s: float) -> float:
        """NaN unless it is a plausible date."""
        if peek.is_text:
            return peek.value if peek.is_dated else math.nan
        if (unit := date_unit(peek.value)) is None or self._unit not in (None, unit):
            return math.nan
        date_s = UNITS[unit].second(peek.value)
        if (
            arrived_s > EARLIEST_DATE_S
            and not -OLDEST_LIVE_S < date_s - arrived_s < FURTHEST_AHEAD_S
        ):
            return math.nan
        return date_s

    def _gathered(self) -> list[_Candidate]:
        columns: dict[Place, Floats] = defaultdict(lambda: np.full((2, len(self._looks)), np.nan))
        texts = set()
        for number, (arrived_s, peeks) in enumerate(self._looks):
            for place, peek in peeks.items():
                columns[place][:, number] = peek.value, self._as_date_s(peek, arrived_s)
                texts |= {place} if peek.is_text else set()
        candidates = []
        for place, (values, dates_s) in columns.items():
            is_date = 2 * np.isfinite(dates_s).sum() > np.isfinite(values).sum()
            if place != self._frozen:
                own = dates_s if is_date else values
                candidates.append(_Candidate(place, own, bool(is_date), place in texts))
        return candidates

    def _nearest(self, find: Find, candidates: list[_Candidate]) -> _Candidate | None:
        """The one that is read without a choice."""
        has_one = (self._asked or find.stamp is not None) and not self._frozen
        return candidates[0] if has_one and candidates else None

    def _choice_of(self, find: Find, chosen: _Candidate, unit: str | None = None) -> Choice:
        is_nearest = self._asked or (find.stamp is not None and not self._frozen)
        if is_nearest and chosen.place == next(iter(self._looks[-1][1]), None):
            return Choice(unit=unit) if unit else _USUAL
        return Choice(chosen.place, unit)

    def _proven(self, find: Find) -> Choice | None:
        if not (candidates := self._gathered()):
            return _USUAL
        nearest = self._nearest(find, candidates)
        arrivals_s = np.array([arrived_s for arrived_s, _ in self._looks])
        dates = [each for each in candidates if each.is_date]
        if nearest and nearest.is_date:
            if self._may_be_uptime(nearest):
                rate = time_units.rate_against(nearest.values, arrivals_s)
                return None if rate is None else Choice(unit="ms") if is_near(rate, 1e3) else _USUAL
            apart_s = [abs(each.values[-1] - nearest.values[-1]) for each in dates]
            is_backed = abs(nearest.values[-1] - arrivals_s[-1]) < AGREES_WITHIN_S
            is_alone = len(candidates) == 1 or (len(dates) > 1 and max(apart_s) < AGREES_WITHIN_S)
            return _USUAL if is_backed or is_alone or nearest.is_fine else None
        if nearest and len(candidates) == 1 and (self._unit or not len(nearest.known)):
            return self._choice_of(find, nearest, self._unit)
        running = next((each for each in dates if rises(each.known)), None)
        counters = [e for e in candidates if (not e.is_date and e.place.is_usual) or self._asked]
        for counter in (each for each in counters if rises(each.known)):
            rate = time_units.rate_against(
                counter.values, running.values if running else arrivals_s
            )
            if rate is None:
                return None
            size = float(counter.known[-1])
            if (unit := time_units.unit_of_rate(rate, size)) and self._unit in (None, unit):
                return self._anchored(self._choice_of(find, counter, unit), counter, running)
        fine = next((each for each in dates if each.is_fine), None)
        return self._choice_of(find, fine) if fine else None

    def _may_be_uptime(self, date: _Candidate) -> bool:
        """After some 20 days, the ms since power-on look like seconds of a recent year."""
        arrived_s, peeks = self._looks[-1]
        peek, known = peeks.get(date.place), date.known
        if peek is None or peek.is_text or peek.value != known[-1] or (known % 1).any():
            return False
        is_old = arrived_s - known[-1] > FURTHEST_AHEAD_S
        return is_old and not 0 < time_units.usual_step(known) < 5 and not self._unit

    def _anchored(self, choice: Choice, counter: _Candidate, dates: _Candidate | None) -> Choice:
        """In a file, an uptime takes its date from the other clock. Live, the core gives it one."""
        time_s = UNITS[choice.unit or "s"].seconds(counter.values)
        if not (self._file and dates) or np.nanmax(time_s) > EARLIEST_DATE_S:
            return choice
        peek = next(peeks[dates.place] for _, peeks in self._looks if dates.place in peeks)
        origin_s = float(np.nanmax(dates.values - time_s))
        if peek.is_local:
            origin_s += float(self._clock.to_epoch(np.array([peek.value]))[0]) - peek.value
        return Choice(choice.place, choice.unit, origin_s)

    def _unproven(self, find: Find) -> tuple[Choice, str | None]:
        """The choice that is left, and what the user should know of it."""
        candidates = self._gathered()
        nearest = self._nearest(find, candidates)
        dates = [each for each in candidates if each.is_date]
        running = [each for each in dates if rises(each.known) and (each.is_fine or self._file)]
        if nearest and nearest.is_date:
            is_frozen = np.ptp(nearest.known) < FROZEN_AFTER_S / 5 and any(
                np.ptp(each.known) > FROZEN_AFTER_S for each in running
            )
            other = next((each for each in running if each is not nearest), None)
            if other and is_frozen and self._has_moved:
                return self._choice_of(find, other), None
            return _USUAL, None
        if running:
            return self._choice_of(find, running[0]), None
        usual = [each for each in candidates if not each.is_date and len(each.known)]
        counter = next((each for each in usual if rises(each.known) or len(each.known) < 3), None)
        is_offset = counter and dates and (np.diff(counter.known) < 0).any()  # from that date
        if counter and not is_offset and (unit := self._plain_unit(find, counter)):
            return self._choice_of(find, counter, unit), None
        if date := next((each for each in dates if each.place.is_usual), None):
            return self._choice_of(find, date), None
        if not usual:
            return _USUAL, None
        key = (counter or usual[0]).place.path
        why = (
            "has not shown in which unit it counts" if counter else "does not rise as a clock does"
        )
        return Choice(by_arrival=True), f'"{key}" is no date, and {why}'

    def _plain_unit(self, find: Find, counter: _Candidate) -> str | None:
        """The unit of a clock that could be compared with no other, if its form leaves no doubt."""
        counts, size = counter.known, float(counter.known[-1])
        arrivals_s = np.array([arrived_s for arrived_s, _ in self._looks])
        if counter.is_text or self._unit:
            return self._unit or "s"
        if self._file and self._file.unit_of_counts:
            return self._file.unit_of_counts
        if time_units.rate_against(counter.values, arrivals_s) is not None:
            return None  # it has been compared, and has failed
        step = time_units.usual_step(counts)
        if time_units.may_be_days(size) and 0 < step <= time_units.LONGEST_FINE_STEP_DAYS:
            return "days"
        if time_units.is_uptime_in_doubt(counts):
            return None
        is_like_seconds = counter.place.path == "t" or (counts % 1).any()
        is_plain = is_like_seconds and (len(counts) >= 3 or type(find.stamp) is list)
        return unit_by_size(size) if self._file or is_plain or date_unit(size) else None


_USUAL = Choice()


@lru_cache(16384)
def _is_named_as_time(path: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", path.rpartition(".")[2][:100]).lower()
    return bool(_TIME_WORDS.search(words))


def _candidates(find: Find) -> Iterator[tuple[Place, object]]:
    """The usual keys from the inside out, then those of neighbours, and then all other keys."""
    entries = [
        (Place(level, key), value)
        for level, group in enumerate(find.around)
        for key, value in group.items()
    ]
    entries += [(Place(0, path), value) for path, value in neighbours(find.around)]

    def rank(entry: tuple[Place, object]) -> tuple[bool, bool, bool, int, int]:
        place, value = entry
        key = place.path.rpartition(".")[2].lower()
        order = TIME_KEYS.index(key) if key in TIME_KEYS else 0
        is_other = value is not find.stamp or not place.is_usual
        return is_other, not place.is_usual, "." in place.path, place.level, order

    for place, value in sorted(entries, key=rank):
        is_value = value is find.value and not place.is_usual
        is_part = place.path.rpartition(".")[2].startswith("$")
        is_group = type(unwrapped(value)) is dict and not place.is_usual
        if not (value is None or is_value or is_part or is_group):
            yield place, value
