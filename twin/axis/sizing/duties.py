"""The two duties that a guide can be sized for: the planned one, and the measured one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from twin.axis.counting import State
from twin.axis.cycle import as_planned, cycle_state
from twin.axis.ledger.totals import Totals
from twin.axis.signals.kinds import CarrierKeys
from twin.axis.sizing.calculation import (
    Calculation,
    WorstPlace,
    calculation_of,
    measured_calculation,
    shortfalls,
)
from twin.axis.sizing.measured import Measured, measured_state
from twin.axis.spec import Axis
from twin.axis.status.build import Occasion, status_of
from twin.axis.status.document import Status
from twin.axis.uncertainty.doubts import Doubts, doubts_of
from twin.axis.wear.duty import StoredDuty


class Planned:
    """The cycle in the config."""

    def status(self, axis: Axis, *, with_range: bool = True) -> Status:
        """The status after one cycle. The range takes most of the time."""
        state = cycle_state(axis)
        doubts = doubts_of(as_planned(axis), state, StoredDuty(), 0.0) if with_range else Doubts()
        return _status(axis, state, doubts)

    def worst_status(self, axis: Axis) -> Status:
        """The status with the carried loads at their worst place."""
        statuses = [status for _, status in _corners(axis, with_range=True)] or [self.status(axis)]
        return max(statuses, key=lambda status: status.life.used or 0.0)

    def calculation(self, axis: Axis, status: Status) -> Calculation:
        assert axis.duty
        places = (place for place, _ in _corners(axis, with_range=True))
        worst = max(places, key=lambda place: place.life.used or 0.0, default=None)
        return calculation_of(axis, axis.duty, status).model_copy(
            update={"worst_place": worst, "shortfalls": self.shortfalls(axis, status)}
        )

    def shortfalls(self, axis: Axis, status: Status) -> list[str]:
        """Those at the mean place, and those at the corner that misses the most requirements."""
        found, corners = shortfalls(axis, status), _corners(axis, with_range=False)
        most_worn_first = sorted(corners, key=lambda corner: -(corner[1].life.used or 0.0))
        missed = [(place, shortfalls(axis, there)) for place, there in most_worn_first]
        if not missed:
            return found
        place, sentences = max(missed, key=lambda each: len(each[1]))
        return found + [
            f"With {place_words(place.positions_mm)}, {each[0].lower()}{each[1:]}"
            for each in sentences
            if each not in found
        ]


@dataclass(frozen=True)
class AsMeasured:
    """What the axis has done."""

    measured: Measured

    def status(self, axis: Axis, *, with_range: bool = True) -> Status:
        """The status after the stored duty."""
        return _status(axis, measured_state(axis, self.measured), None if with_range else Doubts())

    def worst_status(self, axis: Axis) -> Status:
        return self.status(axis)

    def calculation(self, axis: Axis, status: Status) -> Calculation:
        return measured_calculation(axis, self.measured.duty, status)

    def shortfalls(self, axis: Axis, status: Status) -> list[str]:
        return shortfalls(axis, status)


SizingDuty = Planned | AsMeasured


def would_do(duty: SizingDuty, axis: Axis) -> bool:
    """Whether the guide has no shortfall, by the best estimate."""
    return not duty.shortfalls(axis, duty.status(axis, with_range=False))


def place_words(positions_mm: dict[str, float]) -> str:
    """
    >>> place_words({"x": 0.2, "y": 300})
    'x at 0 mm and y at 300 mm'
    """
    return " and ".join(f"{name} at {at_mm:.0f} mm" for name, at_mm in positions_mm.items())


def _corners(axis: Axis, *, with_range: bool) -> Iterator[tuple[WorstPlace, Status]]:
    """A block's load is convex in a load's place, so the worst place is at a corner."""
    carriers = {carrier.axis: carrier for item in axis.carried for carrier in item.moves_with}
    ends_m = {name: carrier.planned_m for name, carrier in carriers.items() if carrier.planned_m}
    if not (ends_m and axis.duty):
        return
    duty = axis.duty
    for corner in product(*ends_m.values()):
        at_m = dict(zip(ends_m, corner, strict=True))
        values = {CarrierKeys.of(name).position: place_m for name, place_m in at_m.items()}
        values |= {CarrierKeys.of(name).doubt: 0.0 for name in at_m}
        moves = tuple(replace(move, values={**move.values, **values}) for move in duty.moves)
        status = Planned().status(
            replace(axis, duty=replace(duty, moves=moves)), with_range=with_range
        )
        place = WorstPlace(
            positions_mm={name: place_m * 1000 for name, place_m in at_m.items()},
            mean_positions_mm={name: carriers[name].usual_m * 1000 for name in at_m},
            life=status.life,
            static_safety=status.static_safety,
        )
        yield place, status


def _status(axis: Axis, state: State, doubts: Doubts | None) -> Status:
    """The duty is day 0 of a calendar with no dates, so that nothing is forecast from it."""
    return status_of(axis, state, Totals.of_new_axis(axis), Occasion(0.0, None, doubts))
