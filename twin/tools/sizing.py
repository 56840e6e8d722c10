"""`twin life`: the life from each axis's planned or measured duty, and that of a larger block."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from twin.axis.counting import State
from twin.axis.cycle import as_planned, cycle_state
from twin.axis.ledger.entries import Work
from twin.axis.ledger.recompute import LEAST_KNOWN_SHARE, wear_by_duty
from twin.axis.ledger.totals import Totals
from twin.axis.signals.kinds import CarrierKeys
from twin.axis.sizing.calculation import (
    Calculation,
    LargerBlock,
    WorstPlace,
    calculation_of,
    measured_calculation,
    shortfalls,
)
from twin.axis.sizing.measured import Measured, measured_state
from twin.axis.spec import Axis
from twin.axis.status.build import Occasion, status_of
from twin.axis.status.document import Report, Status
from twin.axis.uncertainty.doubts import Doubts, doubts_of
from twin.axis.wear.days import last_active_days
from twin.axis.wear.duty import StoredDuty
from twin.config.load import Config
from twin.config.resize import with_larger_blocks
from twin.errors import InputError
from twin.tools.corrections import preview_recompute


class LifeReport(Report):
    """The result of `twin life`: each axis's status after its duty, and its calculation."""

    working: dict[str, Calculation]

    @property
    def falls_short(self) -> bool:
        """Whether any guide misses a requirement."""
        return any(calculation.shortfalls for calculation in self.working.values())


def life_report(config: Config, names: Sequence[str]) -> LifeReport:
    """Calculate life from the planned duty, for the named axes or all that have one."""
    chosen = [config.axis(name) for name in names or config.axes]
    unplanned = [axis for axis in chosen if axis.duty is None]
    if unplanned and (names or len(unplanned) == len(chosen)):
        raise InputError(
            *(
                f"{config.path}: axes.{axis.name}.duty: is missing. Add the planned cycle, such as "
                "duty.moves = [{ distance_mm = 500, speed_m_min = 30 }], or use --measured."
                for axis in unplanned
            )
        )
    statuses, calculations = {}, {}
    for axis in chosen:
        if axis.duty:
            statuses[axis.name] = _planned_status(axis)
            calculation = calculation_of(axis, axis.duty, statuses[axis.name])
            calculation = calculation.model_copy(
                update={"worst_place": _worst_place(axis), "shortfalls": _planned_shortfalls(axis)}
            )
            calculations[axis.name] = _with_next_size(
                config, axis, calculation, _planned_shortfalls
            )
    return LifeReport(axes=statuses, working=calculations)


def measured_life_report(config: Config, names: Sequence[str]) -> LifeReport:
    """Calculate life from the stored duty, for the named axes or all that have one."""
    statuses, calculations, problems = {}, {}, []
    for axis in [config.axis(name) for name in names or config.axes]:
        try:
            measured = _measured(config, axis)
        except InputError as problem:
            problems.append(str(problem))
            continue
        status_with = partial(_measured_status, measured)
        statuses[axis.name] = status_with(axis)
        calculation = measured_calculation(axis, measured.duty, statuses[axis.name])
        if larger := next(with_larger_blocks(config, axis.name), None):
            status = status_with(larger)
            block = LargerBlock(
                model=larger.guide.model, life=status.life, static_safety=status.static_safety
            )
            calculation = calculation.model_copy(update={"larger_block": block})
        calculations[axis.name] = _with_next_size(
            config, axis, calculation, partial(_measured_shortfalls, measured)
        )
    if problems and (names or not statuses):
        raise InputError(*problems)
    return LifeReport(axes=statuses, working=calculations)


def _measured(config: Config, axis: Axis) -> Measured:
    """A recompute brings the duty and the peaks to today's units and masses."""
    recomputed = preview_recompute(config, Work(axis.name, "recompute"))
    if recomputed is None or not recomputed.twin.totals.measured_duty.total_m:
        first = "Add its signals. " * (axis.counted_by in ("duty", "none"))
        raise InputError(
            f"{axis.name} has no stored duty in {config.service.state_dir}. {first}Let `twin run` "
            "count its usual work, or add a recording with `twin replay FILE --apply`."
        )
    duty, state = recomputed.twin.totals.measured_duty, recomputed.twin.shown
    wear = wear_by_duty(axis, duty, duty.total_m)
    if axis.has_load and wear.loaded_m < LEAST_KNOWN_SHARE * duty.total_m:
        raise InputError(
            f"{axis.name}: most of the stored duty lacks a signal that today's config needs for "
            "the load. Let `twin run` count more work with this config."
        )
    ratio = state.wear.peak_n.max() / wear.peak_n.max() if wear.peak_n.any() else 1.0
    return Measured(
        duty,
        max(float(ratio), 1.0),
        last_active_days(state.days),
        state.quality,
        state.wear.mean_speed_m_s,
    )


def _planned_status(axis: Axis) -> Status:
    state = cycle_state(axis)
    return _status(axis, state, doubts_of(as_planned(axis), state, StoredDuty(), 0.0))


def _planned_shortfalls(axis: Axis) -> list[str]:
    """Those at the mean place, and those at the corner that misses the most requirements."""
    found = shortfalls(axis, _planned_status(axis))
    most_worn_first = sorted(_corners(axis), key=lambda corner: -(corner[1].life.used or 0.0))
    missed = [(place, shortfalls(axis, status)) for place, status in most_worn_first]
    if not missed:
        return found
    place, sentences = max(missed, key=lambda each: len(each[1]))
    where = " and ".join(f"{name} at {at_mm:.0f} mm" for name, at_mm in place.positions_mm.items())
    return found + [f"With {where}, {s[0].lower()}{s[1:]}" for s in sentences if s not in found]


def _worst_place(axis: Axis) -> WorstPlace | None:
    places = (place for place, _ in _corners(axis))
    return max(places, key=lambda place: place.life.used or 0.0, default=None)


def _corners(axis: Axis) -> Iterator[tuple[WorstPlace, Status]]:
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
        status = _planned_status(replace(axis, duty=replace(duty, moves=moves)))
        place = WorstPlace(
            positions_mm={name: place_m * 1000 for name, place_m in at_m.items()},
            mean_positions_mm={name: carriers[name].usual_m * 1000 for name in at_m},
            life=status.life,
            static_safety=status.static_safety,
        )
        yield place, status


def _measured_shortfalls(measured: Measured, axis: Axis) -> list[str]:
    return shortfalls(axis, _measured_status(measured, axis))


def _measured_status(measured: Measured, axis: Axis) -> Status:
    return _status(axis, measured_state(axis, measured))


def _status(axis: Axis, state: State, doubts: Doubts | None = None) -> Status:
    """The duty is day 0 of a calendar with no dates, so that nothing is forecast from it."""
    return status_of(axis, state, Totals.of_new_axis(axis), Occasion(0.0, time.time(), doubts))


def _with_next_size(
    config: Config, axis: Axis, calculation: Calculation, shortfalls_of: Callable[[Axis], list[str]]
) -> Calculation:
    for larger in with_larger_blocks(config, axis.name) if calculation.shortfalls else ():
        if not shortfalls_of(larger):
            return calculation.model_copy(update={"next_size": larger.guide.model})
    return calculation
