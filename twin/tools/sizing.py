"""`twin life`: the life at each axis's planned or measured duty, and the blocks that would do."""

import time
from collections.abc import Iterator, Sequence

from twin.axis.ledger.entries import Work
from twin.axis.ledger.recompute import LEAST_KNOWN_SHARE, wear_by_duty
from twin.axis.sizing.calculation import NO_LENGTH, Calculation, LargerBlock, reservation, running_h
from twin.axis.sizing.duties import AsMeasured, Planned, SizingDuty, would_do
from twin.axis.sizing.measured import Measured
from twin.axis.spec import Axis
from twin.axis.status.document import Document, Range, Report, Status
from twin.axis.wear.days import last_active_days
from twin.catalog.files import CURRENT, load_catalog
from twin.catalog.lookup import Block
from twin.config.load import Config
from twin.config.resize import on_blocks, on_like_blocks
from twin.dates import date_of
from twin.errors import InputError
from twin.tools.corrections import preview_recompute


class LifeReport(Report):
    """The result of `twin life`: each axis's status after its duty, and its calculation."""

    working: dict[str, Calculation]

    @property
    def falls_short(self) -> bool:
        """Whether any guide misses a requirement."""
        return any(calculation.shortfalls for calculation in self.working.values())


class Candidate(Document):
    """A block that meets the required life and static safety, by the best estimate."""

    model: str
    catalog: str
    rated_km: float | None
    rated_h: float | None
    static_safety: float | None
    series: str
    size: int | None
    c_kn: float
    preload: str
    """Its class, or the fraction of C."""
    rated_km_range: Range | None
    reservations: list[str]
    """Why it may still be too small."""


class Choice(Document):
    """The blocks that would do for one axis, by size and then by C."""

    candidates: list[Candidate]


class ChoiceReport(Document):
    """The result of `twin life --candidates`."""

    axes: dict[str, Choice]


def life_report(config: Config, names: Sequence[str], *, measured: bool = False) -> LifeReport:
    """Calculate the life of the named axes, or of all that have such a duty."""
    statuses, calculations = {}, {}
    for name, duty in _duties(config, names, measured=measured).items():
        status = duty.status(config.axes[name])
        statuses[name] = status.model_copy(update={"updated_at": date_of(time.time())})
        calculation = duty.calculation(config.axes[name], status)
        calculations[name] = _with_other_sizes(config, name, duty, status, calculation)
    return LifeReport(axes=statuses, working=calculations)


def choice_report(
    config: Config, names: Sequence[str], catalog: str | None, *, measured: bool = False
) -> ChoiceReport:
    """Try every rated block of one catalog, or of the makers' current ones."""
    catalogs = (
        load_catalog(each, config.path.parent) for each in ([catalog] if catalog else CURRENT)
    )
    blocks = [block for each in catalogs for block in each.blocks.values() if block.c_kn]
    blocks.sort(key=lambda block: (block.size or 0, block.c_kn))
    return ChoiceReport(
        axes={
            name: Choice(
                candidates=list(_candidates(config, name, duty, blocks)),
            )
            for name, duty in _duties(config, names, measured=measured).items()
        }
    )


def _candidates(
    config: Config, name: str, duty: SizingDuty, blocks: list[Block]
) -> Iterator[Candidate]:
    if not config.axes[name].has_load:
        raise InputError(f"{config.path}: axes.{name}: it has no load. Add its masses or forces.")
    tried: dict[object, Status | None] = {}  # most shapes of a block have the same ratings
    for block, axis in on_blocks(config, name, blocks):
        guide = axis.guide
        ratings = (guide.c_n, guide.c0_n, guide.moment_ratings_nm, guide.block_length_m)
        if (key := (block.catalog, block.series, block.size, ratings)) not in tried:
            tried[key] = duty.worst_status(axis) if would_do(duty, axis) else None
        if (status := tried[key]) is None:
            continue
        yield Candidate(
            model=block.model,
            catalog=block.catalog,
            rated_km=status.life.rated_km,
            rated_h=running_h(status),
            static_safety=status.static_safety,
            series=block.series,
            size=block.size,
            c_kn=guide.c_n / 1000,
            preload=guide.preload_class or f"{guide.preload_n / guide.c_n:g} C",
            rated_km_range=status.life.rated_km_range,
            reservations=list(_reservations(block, axis, status)),
        )


def _reservations(block: Block, axis: Axis, status: Status) -> Iterator[str]:
    if text := reservation(axis, status):
        yield text
    if "short_stroke" in status.quality.warnings:
        yield "The stroke is short for this block, so the formula may not hold."
    if block.block_length_mm is None:
        yield NO_LENGTH
    if block.note:
        yield "Its ratings are not confirmed: see `twin catalog BLOCK`."


def _duties(config: Config, names: Sequence[str], *, measured: bool) -> dict[str, SizingDuty]:
    """Raises InputError if a named axis has no such duty, or if no axis has one."""
    duties: dict[str, SizingDuty] = {}
    problems = []
    for axis in [config.axis(name) for name in names or config.axes]:
        try:
            duties[axis.name] = (
                AsMeasured(_measured(config, axis)) if measured else _planned(config, axis)
            )
        except InputError as problem:
            problems.append(str(problem))
    if problems and (names or not duties):
        raise InputError(*problems)
    return duties


def _planned(config: Config, axis: Axis) -> Planned:
    if axis.duty is None:
        raise InputError(
            f"{config.path}: axes.{axis.name}.duty: is missing. Add the planned cycle, such as "
            "duty.moves = [{ distance_mm = 500, speed_m_min = 30 }], or use --measured."
        )
    return Planned()


def _measured(config: Config, axis: Axis) -> Measured:
    """A recompute brings the duty and the peaks to today's units and masses."""
    recomputed = preview_recompute(config, Work(axis.name, "recompute"))
    if recomputed is None or not recomputed.twin.totals.measured_duty.total_m:
        first = "Add its signals. " * (axis.counted_by in ("duty", "none"))
        raise InputError(
            f"{axis.name} has no load record in {config.service.state_dir}. {first}Let `twin run` "
            "count its usual work, or add a recording with `twin replay FILE --apply`."
        )
    duty, state = recomputed.twin.totals.measured_duty, recomputed.twin.shown
    wear = wear_by_duty(axis, duty, duty.total_m)
    if axis.has_load and wear.loaded_m < LEAST_KNOWN_SHARE * duty.total_m:
        raise InputError(
            f"{axis.name}: most of the load record lacks a signal that today's config needs for "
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


def _with_other_sizes(
    config: Config, name: str, duty: SizingDuty, status: Status, calculation: Calculation
) -> Calculation:
    def first_that_would_do(*, larger: bool) -> str | None:
        others = on_like_blocks(config, name, larger=larger)
        return next((other.guide.model for other in others if would_do(duty, other)), None)

    more: dict[str, object] = {}
    if calculation.shortfalls:
        more["next_size"] = first_that_would_do(larger=True)
    elif config.axes[name].limits.required_km(status.mean_speed_m_min) and not status.life.is_rough:
        more["smaller_size"] = first_that_would_do(larger=False)
    if calculation.measured_km and (
        larger := next(on_like_blocks(config, name, larger=True), None)
    ):
        on_larger = duty.status(larger)
        more["larger_block"] = LargerBlock(
            model=larger.guide.model, life=on_larger.life, static_safety=on_larger.static_safety
        )
    return calculation.model_copy(update=more)
