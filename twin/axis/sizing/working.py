"""A life calculation in words and tables, for the terminal and for the sheet."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from twin.axis.sizing.calculation import BlockLoad, Calculation
from twin.axis.sizing.duties import place_words
from twin.axis.spec import Axis, BallScrew, Limits
from twin.axis.status import document
from twin.axis.status.document import Status
from twin.axis.status.life_words import rated_range_words, rated_words
from twin.wording import counted, figure, length, rough

BLOCKS_ACROSS = 4
DOUBTS_SHOWN = 5


class Section(NamedTuple):
    """A table under a title, and lines of text below it. Each part may be empty."""

    title: str
    heads: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    lines: Sequence[str] = ()
    strong_row: str | None = None
    """The first cell of the row that decides."""


class Remark(NamedTuple):
    """A warning, an advice or the verdict."""

    level: Literal["ok", "advice", "warning", "critical"]
    title: str
    text: str


def subject_words(axis: Axis) -> str:
    """Such as "Axis x: HGH30CA, 2 rails with 2 blocks each"."""
    layout = axis.guide.layout
    return (
        f"Axis {axis.name}: {axis.guide.model or 'ratings from the config'}, "
        f"{counted(layout.rails, 'rail')} with {counted(layout.blocks_per_rail, 'block')} each"
    )


def sections(axis: Axis, status: Status, calculation: Calculation) -> Iterator[Section]:
    """The steps of the calculation, in order."""
    life = status.life
    if calculation.measured_km and life.limiting_block:
        steps = [
            (figure(s.load_n, "N", 4), length(s.distance_km * 1000)) for s in status.load_steps
        ]
        yield Section(f"Load steps of block {life.limiting_block}", ("Load P", "Distance L"), steps)
    for start in range(0, len(axis.blocks), BLOCKS_ACROSS) if calculation.phases else ():
        yield _phases(axis.blocks[start : start + BLOCKS_ACROSS], calculation, is_first=not start)
    terms = [
        (f"{term.symbol:5} {term.meaning}", figure(term.value, term.unit, 4), term.origin)
        for term in calculation.terms
    ]
    rules = list(_load_rules(calculation))
    yield Section("Ratings and factors", ("Term", "Value", "From"), terms, rules)
    if _is_load_known(status):
        yield _blocks(axis, status, calculation)
    yield Section("Result", rows=list(_result(axis, status, calculation)))


def remarks(axis: Axis, status: Status, calculation: Calculation) -> Iterator[Remark]:
    """The last one is the verdict."""
    for name, text in status.quality.explanations.items():
        yield Remark("warning", f"Warning {name}", text)
    for advice in calculation.advice:
        yield Remark("advice", "Advice", advice)
    smaller = calculation.smaller_size
    smaller = f" A smaller block would do by the best estimate: {smaller}." if smaller else ""
    if "code_unread" in axis.guide.doubts:
        yield Remark("warning", "Not sure", calculation.reservation or "")
    elif calculation.shortfalls:
        way_out = "Add blocks, set them further apart, or choose a larger one."
        if calculation.next_size:
            way_out = f"The next size that would do is {calculation.next_size}."
        yield Remark("critical", "Falls short", f"{' '.join(calculation.shortfalls)} {way_out}")
    elif calculation.reservation:
        text = f"The best estimate shows no shortfall. {calculation.reservation}{smaller}"
        yield Remark("warning", "Not sure", text)
    else:
        text = f"The static safety is at least {axis.limits.min_static_safety:g}"
        life = required_life_words(axis.limits)
        text += f", and the life at least {life}." if life else ". The config requires no life."
        yield Remark("ok", "Large enough", text + smaller)


def required_life_words(limits: Limits) -> str:
    """Such as "20,000 running hours". Empty if no life is required."""
    required = {"km": limits.required_life_km, "running hours": limits.required_life_h}
    return " and ".join(figure(value, unit) for unit, value in required.items() if value)


def _load_rules(calculation: Calculation) -> Iterator[str]:
    """How the radial and the lateral load are combined, where that is more than their sum."""
    values = {term.symbol: term.value for term in calculation.terms}
    if "kp" in values:
        yield "P = larger + w·smaller of radial (times kp if it pulls off) and kl·lateral"
        yield "P0 = radial (times kp0 if it pulls off) + kl0·lateral"
    elif values["w"] != 1:
        yield "P = larger + w·smaller of radial and lateral    P0 = radial + lateral"


def _is_load_known(status: Status) -> bool:
    return any(block.mean_load_n is not None for block in status.blocks.values())


def _phases(blocks: Sequence[str], calculation: Calculation, *, is_first: bool) -> Section:
    rows = [
        (
            f"{phase.move} {phase.phase}\n"
            f"{figure(phase.distance_mm, 'mm', 4)}, {figure(phase.accel_m_s2, 'm/s²')}",
            *(_cell(phase.blocks[name]) for name in blocks),
        )
        for phase in calculation.phases
    ]
    title = "Load on each block, in N: P, and below it radial / lateral"
    return Section(title * is_first, ("Move", *blocks), rows)


def _cell(load: BlockLoad) -> str:
    cell = f"{load.equivalent_n:,.1f}"
    if load.radial_n is not None and load.lateral_n is not None:
        cell += f"\n{round(load.radial_n)} / {round(load.lateral_n)}"
    if round(load.static_n, 1) != round(load.equivalent_n, 1):
        cell += f"\nP0 {load.static_n:,.1f}"
    return cell


def _blocks(axis: Axis, status: Status, calculation: Calculation) -> Section:
    rows = [
        (
            name,
            figure(block.mean_load_n, "N", 5),
            figure(block.peak_load_n, "N", 5),
            figure(block.static_safety),
            figure(block.rated_km, "km"),
        )
        for name, block in status.blocks.items()
    ]
    return Section(
        "Pm = (Σ Pc^p·L / Σ L)^(1/p)    Life = a1·basis·(fh·ft·fc·C / (fw·Pm))^p",
        ("Block", "Mean load Pm", "Peak P0", "Static safety", "Rated life"),
        rows,
        list(_filled_in(axis, status, calculation)),
        status.life.limiting_block,
    )


def _filled_in(axis: Axis, status: Status, calculation: Calculation) -> Iterator[str]:
    """The formulas with the figures of the block that decides."""
    if axis.guide.preload_n and axis.guide.preload_model == "liftoff":
        yield "Pc = Fpr·(1 + P / (2^1.5·Fpr))^1.5 up to P = 2^1.5·Fpr, and P above that"
    else:
        yield "Pc = P + Fpr"
    if (name := status.life.limiting_block) is None:
        return
    term = {each.symbol: f"{each.value:.5g}" for each in calculation.terms}
    block, rating = status.blocks[name], figure(axis.guide.c_n, "N", 5)
    yield (
        f"{name}: {term['a1']}·{term['basis']} km·({term['fh']}·{term['ft']}·{term['fc']}·{rating}"
        f" / ({term['fw']}·{figure(block.mean_load_n, 'N', 5)}))^{term['p']}"
        f" = {rough(block.rated_km, 'km')}"
    )


def _result(axis: Axis, status: Status, calculation: Calculation) -> Iterator[tuple[str, str]]:
    life = status.life
    if life.rated_km:
        yield ("Rated life", _rated_life(axis, status, calculation))
        if doubts := _doubts(life):
            yield ("Range", doubts)
        yield ("Static safety", f"{figure(status.static_safety)} = fh·ft·fc·C0 / peak P0")
    else:
        yield (
            "Rated life",
            "not limited: the blocks carry no load" if _is_load_known(status) else "unknown",
        )
    if (worst := calculation.worst_place) and worst.life.rated_km:
        yield (
            "Worst place",
            f"{rough(worst.life.rated_km, 'km')}, static safety {rough(worst.static_safety)}, "
            f"with {place_words(worst.positions_mm)}\n"
            f"All else is for the mean place: {place_words(worst.mean_positions_mm)}",
        )
    if (larger := calculation.larger_block) and larger.life.rated_km:
        safety = f"static safety {rough(larger.static_safety)}"
        yield ("Next size", f"{larger.model}: {rated_words(larger.life)}, {safety}")
    if (screw := axis.drive.screw) and status.screw:
        yield ("Ball screw", _screw(screw, status.screw))
        if doubts := _doubts(status.screw):
            yield ("Its range", doubts)
    yield (axis.lubrication.kind.capitalize(), _interval(axis, status))
    if calculation.friction_n is not None:
        seals = "+ seal drag" if axis.guide.seal_drag_n is not None else "(seal drag unknown)"
        yield ("Friction", f"up to {rough(calculation.friction_n, 'N')} = 0.004·Σ P {seals}")
    if calculation.deflection_um is not None:
        yield ("Deflection", f"up to {figure(calculation.deflection_um, 'µm')} = P / stiffness")


def _interval(axis: Axis, status: Status) -> str:
    lubrication = status.lubrication
    speed, days = figure(status.mean_speed_m_min), axis.lubrication.interval_s / 86400
    interval = (
        f"every {figure(lubrication.interval_km, 'km')} or {days:g} days\n"
        f"T = {lubrication.interval_km:.4g}·1000 / ({speed}·60) = "
        f"{figure(lubrication.interval_h, 'running hours')}"
    )
    if lubrication.amount_cm3:
        interval += f"\n{lubrication.amount_cm3:g} cm³ fills one block"
    if lubrication.oil_cm3_h:
        interval += f"\n{lubrication.oil_cm3_h:g} cm³ a running hour for each block"
    return interval


def _rated_life(axis: Axis, status: Status, calculation: Calculation) -> str:
    life = status.life
    doubtful = [w for w in ("high_load", "short_stroke") if w in status.quality.warnings]
    caveat = f"; outside the formula's range: {', '.join(doubtful)}" if doubtful else ""
    is_bound = life.is_rough and (calculation.measured_km or "code_unread" in axis.guide.doubts)
    rated = rated_words(life) if is_bound else rough(life.rated_km, "km")
    lines = [f"{rated} on block {life.limiting_block}{caveat}"]
    if calculation.rated_h and not is_bound:
        speed = figure(status.mean_speed_m_min, "m/min")
        lines.append(f"{rough(calculation.rated_h, 'running hours')} at {speed}")
    if calculation.life_cycles and not is_bound:
        lines.append(
            f"{rough(calculation.life_cycles, 'cycles')}, "
            f"{rough(calculation.life_machine_h, 'hours')} with the rests"
        )
    lines.append(
        f"{axis.reliability_percent} % of identical blocks get this far; it is not a failure date"
    )
    return "\n".join(lines)


def _doubts(life: document.RatedLife) -> str:
    """The range, and the life that each of the largest doubts alone would give."""
    lines = [rated_range_words(life)]
    for doubt in life.doubts[:DOUBTS_SHOWN]:
        least, most = doubt.used
        if life.rated_km and life.used and least and (most is None or most > 1.02 * least):
            duty_km = life.rated_km * life.used
            shortest = "at most" if most is None else f"{rough(duty_km / most)} to"
            lines.append(f"  {doubt.cause} alone: {shortest} {rough(duty_km / least, 'km')}")
    return "\n".join(filter(None, [*lines, life.main_doubt]))


def _screw(rating: BallScrew, screw: document.Screw) -> str:
    if screw.rated_km is None:
        return "unknown: it needs masses or forces" if screw.mean_load_n is None else "no load"
    formula = f"a1·(Ca / (fw·Fm))³·10⁶ turns of {rating.lead_m * 1000:g} mm"
    if rating.preload_n:
        formula = f"(L1^(-10/9) + L2^(-10/9))^(-9/10)\nEach half of the nut has L = {formula}"
    return (
        f"{rough(screw.rated_km, 'km')} = {formula}\n"
        f"Ca = {figure(rating.ca_n, 'N')}, Fm = {figure(screw.mean_load_n, 'N', 4)} on the side "
        "of the nut that carries more"
    )
