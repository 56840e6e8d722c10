"""Catalogs and their blocks on a terminal, or as JSON."""

import json
from dataclasses import asdict
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from twin.catalog.files import BUILT_IN, Catalog, load_catalog
from twin.catalog.lookup import Block, Order, namesakes
from twin.cli.status_view import console, table
from twin.wording import UNKNOWN, counted, figure

_TRANSCRIBED = "Model-transcribed, not compared with the printed pages: check the maker's page."


def print_catalogs(catalogs: list[Catalog], as_json: bool) -> None:
    """Print the series, greases and options of each catalogue."""
    if as_json:
        _print_json({"catalogs": {each.name: _catalog_document(each) for each in catalogs}})
        return
    for catalog in catalogs:
        console().print(Text.assemble((catalog.name, "bold"), f": {catalog.source}"))
        console().print(_series(catalog), "")
        if len(catalogs) == 1:
            console().print(_extras(catalog), end="")
        else:
            names = {"Greases": catalog.greases, "Options": catalog.options}
            console().print(_facts({k: " ".join(v) for k, v in names.items()}), "")
    console().print("Search: twin catalog HGH30    One block: twin catalog HGH30CA")
    if len(catalogs) > 1:
        console().print("What the greases and options are for: twin catalog --catalog hiwin")


def print_matches(blocks: list[Block], as_json: bool) -> None:
    """Print the blocks that a search found."""
    if as_json:
        _print_json({"matches": [asdict(block) for block in blocks]})
        return
    rows = table("Model", "Catalog", "C kN", "C0 kN", "Element", "Basis km", "Length mm")
    for block in blocks:
        rows.add_row(
            block.model + " *" * bool(block.note),
            block.catalog,
            _printed(block.c_kn),
            _printed(block.c0_kn),
            block.rolling_element,
            _printed(block.rating_basis_km),
            _printed(block.block_length_mm),
        )
    legend = counted(len(blocks), "block") + "."
    legend += " * A rating was repaired or is suspect." * any(block.note for block in blocks)
    console().print(rows, "", legend, sep="\n")


def print_order(order: Order, as_json: bool) -> None:
    """Print one block's data, and what its ordering code specifies."""
    block = order.block
    others = [other for other in namesakes(block) if _ratings(other) != _ratings(block)]
    if as_json:
        said = asdict(order)
        elsewhere = {other.catalog: {"c_kn": other.c_kn, "c0_kn": other.c0_kn} for other in others}
        _print_json(said.pop("block") | said | {"rated_differently": elsewhere})
        return
    parts: list[RenderableType] = [
        Text.assemble((block.model, "bold"), f" in {block.catalog}\n{block.source}\n"),
        _facts(_figures(order)),
    ]
    if any((said_by_code := _said_by_code(order)).values()):
        parts += ["\nThe code says", _facts(said_by_code)]
    notes = [Text(block.note, "yellow")] if block.note else []
    notes += [Text(block.remark)] if block.remark else []
    notes += [Text(f"Rated differently in {o.catalog}: {_ratings(o)}.") for o in others]
    notes += [Text(_TRANSCRIBED, "dim")] if block.catalog in BUILT_IN else []
    console().print(Group(*parts, *([""] if notes else []), *notes))


def _print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2))


def _catalog_document(catalog: Catalog) -> dict[str, Any]:
    return {
        "source": catalog.source,
        "series": {
            name: series.model_dump(exclude={"blocks"}) | {"models": list(series.blocks)}
            for name, series in catalog.series.items()
        },
        "greases": {name: grease.model_dump() for name, grease in catalog.greases.items()},
        "options": {name: option.model_dump() for name, option in catalog.options.items()},
    }


def _text_table(*headings: str) -> Table:
    made = table(*headings)
    for column in made.columns:
        column.justify = "left"
    return made


def _series(catalog: Catalog) -> Table:
    rows = _text_table("Series", "Kind", "Element", "Sizes", "Rated blocks")
    for name, series in catalog.series.items():
        blocks = series.blocks.values()
        sizes = sorted({block.size for block in blocks if block.size})
        rated = sum(block.c_kn is not None for block in blocks)
        rows.add_row(
            name,
            series.use,
            series.rolling_element,
            " ".join(map(str, sizes)),
            f"{rated}" + f" of {len(blocks)}" * (rated < len(blocks)),
        )
    return rows


def _extras(catalog: Catalog) -> Group:
    parts: list[RenderableType] = []
    for heading, entries in (("Grease", catalog.greases), ("Option", catalog.options)):
        rows = _text_table(heading, "For", "Temperature")
        rows.columns[2].no_wrap = True
        for name, entry in entries.items():
            high = getattr(entry, "withstands_c", None) or entry.max_temperature_c
            rows.add_row(name, entry.use, _range_c(entry.min_temperature_c, high))
        parts += [rows, ""] if entries else []
    return Group(*parts)


def _facts(facts: dict[str, str]) -> Table:
    """Names beside values, without the rows that have no value."""
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in facts.items():
        if value:
            grid.add_row(name, value)
    return grid


def _figures(order: Order) -> dict[str, str]:
    block = order.block
    moments = (block.roll_moment_knm, block.pitch_moment_knm, block.yaw_moment_knm)
    classes = [
        f"{name} {least:.3g}"
        + f"–{most:.3g}" * (most > least)
        + " (assumed)" * (name in block.assumed_preloads)
        for name, (least, most) in block.preload_classes.items()
    ]
    body = f", body {_printed(block.body_length_mm, 'mm')}" if block.body_length_mm else ""
    return {
        "Series": ", ".join(filter(None, (block.series, block.rolling_element, block.shape))),
        "Dynamic rating C": f"{_printed(block.c_kn, 'kN')} for {block.rating_basis_km:g} km",
        "Static rating C0": _printed(block.c0_kn, "kN"),
        "Roll, pitch, yaw": ", ".join(map(_printed, moments)) + " kN·m" * any(moments),
        "Side-load weight": _printed(block.side_load_weight),
        "Pull-off factor": _direction(block.pull_off_factor, block.static_pull_off_factor),
        "Lateral factor": _direction(block.lateral_factor, block.static_lateral_factor),
        "Length": _printed(block.block_length_mm, "mm") + body,
        "Preload, of C": ", ".join(classes),
        "Stiffness, N/µm": ", ".join(f"{name} {k:g}" for name, k in block.stiffness_n_um.items()),
        "Seal drag": _printed(order.seal_drag_n, "N"),
        "Grease to fill": _printed(block.grease_cm3, "cm³"),
        "Grease interval": "follows the load" * (block.grease_rule == "by_load"),
        "Lubrication": block.lubrication_advice or "",
        "Static safety": block.static_safety_advice or "",
        "Also written": ", ".join(block.aliases),
        "Oil feed": _printed(block.oil_cm3_h, "cm³/h"),
        "Temperature": _range_c(*order.temperature_c),
    }


def _direction(for_life: float, static: float | None) -> str:
    """Empty where a load in this direction counts as it is."""
    static = static or for_life
    return "" if for_life == static == 1 else f"{for_life:g}, static {static:g}"


def _said_by_code(order: Order) -> dict[str, str]:
    uses = load_catalog(order.block.catalog).options
    return {
        "Preload": order.preload or "",
        "Blocks per rail": str(order.blocks_per_rail or ""),
        "Rails": str(order.rails or ""),
        "Rail length": _printed(order.rail_length_mm, "mm") if order.rail_length_mm else "",
        "Options": "\n".join(f"{name}: {uses[name].use}".rstrip(": ") for name in order.options),
        "Not understood": order.unread,
    }


def _ratings(block: Block) -> str:
    return f"C {_printed(block.c_kn, 'kN')}, C0 {_printed(block.c0_kn, 'kN')}"


def _printed(value: float | None, unit: str = "") -> str:
    """Write all the catalogue's digits, so that it can be checked against the page."""
    return UNKNOWN if value is None else figure(value, unit, digits=6)


def _range_c(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f"up to {high:g} °C"
    return f"from {low:g} °C" if high is None else f"{low:g} to {high:g} °C"
