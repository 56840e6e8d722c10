"""A life calculation as one HTML page that prints. It has no script, and asks no server."""

from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

from twin.axis.sizing.calculation import Calculation
from twin.axis.sizing.working import Section, remarks, required_life_words, sections, subject_words
from twin.axis.spec import Axis, Force, Mass, Move
from twin.axis.status.document import Status
from twin.web.drawing import drawings
from twin.wording import UNKNOWN, figure, length

_STYLE = Path(__file__).with_name("static") / "sheet.css"


def sheet_html(cases: Iterable[tuple[Axis, Status, Calculation]], origin: str) -> str:
    """`origin` says when and from what the sheet was made."""
    articles = "".join(f"<article>{''.join(_parts(*case, origin))}</article>" for case in cases)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Life calculation</title>
<style>{_STYLE.read_text("utf-8")}</style>
</head>
<body>{articles}</body>
</html>
"""


def _parts(axis: Axis, status: Status, calculation: Calculation, origin: str) -> Iterator[str]:
    *others, verdict = (
        f'<p class="remark {level}"><b>{escape(title)}:</b> {escape(text)}</p>'
        for level, title, text in remarks(axis, status, calculation)
    )
    yield f"<h1>{escape(subject_words(axis))}</h1><p>Life calculation. {escape(origin)}</p>"
    yield verdict
    yield from map(_section, _inputs(axis, calculation))
    yield f'<div class="drawings">{drawings(axis)}</div>'
    yield from map(_section, sections(axis, status, calculation))
    yield from others
    yield '<p class="signature"><span>Calculated by</span><span>Checked by</span></p>'


def _inputs(axis: Axis, calculation: Calculation) -> Iterator[Section]:
    guide, layout, limits = axis.guide, axis.guide.layout, axis.limits
    facts = {
        "Catalogue": guide.source
        and f"{guide.source}. Check the ratings against the maker's page.",
        "Rail spacing": layout.rails > 1 and figure(layout.rail_spacing_m * 1000, "mm", 4),
        "Block spacing": layout.blocks_per_rail > 1
        and figure(layout.block_spacing_m * 1000, "mm", 4),
        "Gravity x, y, z": _vector(axis.gravity_m_s2, "m/s²"),
        "Drive at y, z": _vector((m * 1000 for m in axis.drive.at_m), "mm"),
        "Rails move": guide.centred_at_m is not None
        and f"the loads are where given at {figure(guide.centred_at_m * 1000, 'mm', 4)}",
        "Required life": required_life_words(limits),
        "Required static safety": f"{limits.min_static_safety:g}",
        "Duty": calculation.measured_km
        and f"as measured over {length(calculation.measured_km * 1000)}",
    }
    yield Section("Inputs", rows=[(term, text) for term, text in facts.items() if text])
    if axis.duty and not calculation.measured_km:
        per_hour = axis.duty.cycles_per_hour
        yield Section(
            f"The cycle, {figure(per_hour)} times an hour" if per_hour else "The cycle",
            ("Move", "Distance", "Speed", "Ramp up", "Ramp down", "Values"),
            [(str(number), *_move(move)) for number, move in enumerate(axis.duty.moves, 1)],
        )
    if loads := [*map(_load, axis.masses), *map(_load, axis.forces)]:
        yield Section(
            "Masses and forces",
            ("Load", "Size", "At x, y, z", "Tolerance"),
            [(f"{number}: {name}", *rest) for number, (name, *rest) in enumerate(loads, 1)],
        )


def _move(move: Move) -> tuple[str, ...]:
    values = (
        f"{key.partition('.')[2] or key} {figure(value, 'kg' if key.startswith('masses') else 'N')}"
        for key, value in move.values.items()
    )
    return (
        figure(move.distance_m * 1000, "mm", 4),
        figure(move.speed_m_s * 60, "m/min", 4),
        figure(move.accel_s, "s", 4),
        figure(move.decel_s, "s", 4),
        ", ".join(values) or UNKNOWN,
    )


def _load(load: Mass | Force) -> tuple[str, ...]:
    size, unit = (load.mass_kg, "kg") if isinstance(load, Mass) else (load.force_n, "N")
    words = "by its signal" if size is None else figure(size, unit, 4)
    if isinstance(load, Force):
        words += f"\nalong {_vector(load.direction)}"
    place = _vector((m * 1000 for m in load.at_m), "mm")
    for carrier in load.moves_with:
        at_mm = figure(carrier.centred_at_m * 1000, "mm", 4)
        place += (
            f"\nwith {carrier.axis} at {at_mm}, which moves it along {_vector(carrier.direction)}"
        )
    return load.name, words, place, f"{load.tolerance * 100:g} %, {load.tolerance_m * 1000:g} mm"


def _vector(parts: Iterable[float], unit: str = "") -> str:
    return f"{', '.join(f'{part + 0.0:.4g}' for part in parts)} {unit}".rstrip()


def _section(section: Section) -> str:
    heads = "".join(f'<th scope="col">{escape(head)}</th>' for head in section.heads)
    rows = "".join(
        ('<tr class="strong">' if row[0] == section.strong_row else "<tr>")
        + "".join(f"<td>{escape(cell)}</td>" for cell in row)
        + "</tr>"
        for row in section.rows
    )
    return (
        "<section>"
        + f"<h2>{escape(section.title)}</h2>" * bool(section.title)
        + (f'<table class="figures"><thead><tr>{heads}</tr></thead>' if heads else "<table>")
        + f"<tbody>{rows}</tbody></table>"
        + "".join(f'<p class="formula">{escape(line)}</p>' for line in section.lines)
        + "</section>"
    )
