"""A life calculation, and the blocks that would do, on a terminal."""

from rich.table import Table
from rich.text import Text

from twin.axis.sizing.calculation import Calculation
from twin.axis.sizing.working import Section, remarks, required_life_words, sections, subject_words
from twin.axis.spec import Axis
from twin.axis.status.document import Status
from twin.cli.plan_view import print_unwrapped
from twin.cli.status_view import console, table
from twin.tools.sizing import Candidate, Choice
from twin.wording import UNKNOWN, counted, figure, length, rough

_STYLES = {"ok": "bold green", "advice": "bold", "warning": "bold yellow", "critical": "bold red"}


def print_life(axis: Axis, status: Status, calculation: Calculation) -> None:
    """Print an axis's life calculation, step by step."""
    screen = console()
    screen.print(Text(subject_words(axis), "bold"))
    if axis.guide.source:
        screen.print(f"Catalog: {axis.guide.source}")
    if calculation.measured_km:
        screen.print(f"Duty: as measured over {length(calculation.measured_km * 1000)}")
    for section in sections(axis, status, calculation):
        if section.title:
            screen.print(Text(f"\n{section.title}", "bold"))
        screen.print(_table(section), *section.lines, sep="\n")
    for level, title, text in remarks(axis, status, calculation):
        screen.print(Text.assemble((f"\n{title}", _STYLES[level]), f": {text}"))
    screen.print()


def _table(section: Section) -> Table:
    rows = table(*section.heads) if section.heads else Table.grid(padding=(0, 2))
    if "From" in section.heads:
        rows.columns[-1].justify = "left"
    for row in section.rows:
        rows.add_row(*row, style="bold" if row[0] == section.strong_row else "")
    return rows


def print_choice(axis: Axis, choice: Choice) -> None:
    """Print the smallest block of each series, with the other shapes that have its ratings."""
    name, life = axis.name, required_life_words(axis.limits)
    goal = f"for {life}" if life else "by static safety alone, as duty.required_life_h is not set"
    if not choice.candidates:
        print(f"Axis {name}: no block would do {goal}. Add blocks, or set them further apart.\n")
        return
    print(f"Axis {name}: {counted(len(choice.candidates), 'block')} would do {goal}.")
    print(f"The smallest of each series{', at the worst place of its loads' * bool(axis.carried)}:")
    series: dict[tuple[str, str], list[Candidate]] = {}
    for each in choice.candidates:
        series.setdefault((each.catalog, each.series), []).append(each)
    heads = ("Preload", "C", "Rated life", "Running hours", "At least", "Static safety")
    rows = table("Block", "Catalog", *heads, "Notes", "Other shapes")
    notes: dict[str, int] = {}
    for first, *others in series.values():
        least_km = first.rated_km_range and first.rated_km_range[0]
        least_h = least_km and first.rated_km and (first.rated_h or 0) * least_km / first.rated_km
        rows.add_row(
            *(first.model, first.catalog, first.preload, figure(first.c_kn, "kN")),
            *(rough(first.rated_km, "km"), rough(first.rated_h, "h")),
            rough(least_h, "h") if least_h else UNKNOWN,
            rough(first.static_safety),
            " ".join(f"[{notes.setdefault(note, len(notes) + 1)}]" for note in first.reservations),
            ", ".join(o.model for o in others if (o.size, o.c_kn) == (first.size, first.c_kn)),
        )
    print_unwrapped(rows)
    for note, number in notes.items():
        print(f"[{number}] {note}")
    print('"At least" is the short end of the range. --json lists every block.\n')
