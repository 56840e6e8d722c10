"""From a model or an ordering code to the block's figures."""

import re
from collections.abc import Mapping
from pathlib import Path

from twin.catalog.block import Block, Order, UnknownModel, Unrated
from twin.catalog.codes import Code, is_rail, read_code
from twin.catalog.files import BUILT_IN, CURRENT, Catalog, load_catalog
from twin.catalog.makers_codes import read_by_pattern
from twin.catalog.schema import Element, Grease, Option, Series
from twin.catalog.spelling import compact
from twin.catalog.suggestions import likely_maker, mistyped_for
from twin.errors import InputError

__all__ = [
    "Block",
    "Grease",
    "Order",
    "UnknownModel",
    "Unrated",
    "find_block",
    "find_or_search",
    "greases",
    "like_blocks",
    "namesakes",
    "other_editions",
    "plain_order",
]


def find_block(
    code: str, catalog: str | None = None, folder: Path = Path(), element: Element | None = None
) -> Order:
    """Look up a block by its model or ordering code.

    `catalog` is a built-in name, or a path relative to `folder`. With None, the makers' current
    editions are searched. `element` chooses between a ball and a roller block of one name.

    >>> order = find_block("hgw 25 cc 2R1600 ZA P II + ZZ")
    >>> order.block.model, order.block.c_kn, order.preload, order.rails
    ('HGW25CC', 34.9, 'ZA', 2)
    """
    searched = []
    for name in CURRENT if catalog is None else (catalog,):
        loaded = load_catalog(name, folder)
        if readings := _readings(code, loaded):
            break
        searched.append(loaded)
    else:
        raise UnknownModel(_unknown(code, searched))
    read = _chosen(code, readings, element)
    block = read.block
    if read.preload and read.preload not in block.preload_classes:
        raise InputError(
            f'"{code}" asks for preload {read.preload}, but the classes of {block.model} in the '
            f"{loaded.name} catalog are: {', '.join(block.preload_classes) or 'none'}."
        )
    order = _order(read, loaded)
    if block.c_kn is None:
        raise Unrated(_unrated(block), order)
    return order


def plain_order(block: Block, folder: Path = Path()) -> Order:
    """The block with no options."""
    return _order(Code(block, None, None, None, None, (), ""), load_catalog(block.catalog, folder))


def like_blocks(own: Block, folder: Path = Path()) -> list[Block]:
    """The rated blocks of the same catalog, series and shape, weakest first."""
    like = [
        block
        for block in load_catalog(own.catalog, folder).blocks.values()
        if (block.series, block.shape) == (own.series, own.shape) and block.c_kn
    ]
    return sorted(like, key=lambda block: block.c_kn or 0)


def greases(catalog: str = "hiwin", folder: Path = Path()) -> Mapping[str, Grease]:
    """A catalogue's greases by name; empty if it lists none."""
    return load_catalog(catalog, folder).greases


def namesakes(block: Block) -> list[Block]:
    """The rated blocks of the same name in the other built-in catalogs."""
    others = (load_catalog(name) for name in BUILT_IN if name != block.catalog)
    found = (other.blocks.get(compact(block.model)) for other in others)
    return [other for other in found if other and other.c_kn]


def other_editions(block: Block) -> list[Block]:
    """The block as the same maker's other editions have it, where they rate it differently."""
    maker = block.catalog.partition("-")[0]
    editions = (load_catalog(name) for name in BUILT_IN if name.partition("-")[0] == maker)
    found = (edition.blocks.get(compact(block.model)) for edition in editions)
    return [b for b in found if b and b.c_kn and (b.c_kn, b.c0_kn) != (block.c_kn, block.c0_kn)]


def find_or_search(text: str, catalog: str | None) -> Order | list[Block]:
    """The block that `text` names, else the blocks that it is a part of.

    With no catalog named, the first built-in one that has the model answers.
    """
    catalogs = []
    for name in [catalog] if catalog else BUILT_IN:
        catalogs.append(load_catalog(name))
        readings = _readings(text, catalogs[-1])
        if len(readings) > 1:
            return [reading.block for reading in readings]
        if readings:
            return find_block(text, name)
    part = compact(text)
    matches = [
        block
        for each in catalogs
        for name, block in each.blocks.items()
        if part in name or part == compact(f"{block.series}{block.size or ''}")
    ]
    if not matches:
        raise UnknownModel(_unknown(text, catalogs))
    return matches


def _readings(code: str, catalog: Catalog) -> list[Code]:
    if catalog.codes:
        return read_by_pattern(code, catalog, catalog.codes)
    reading = read_code(code, catalog)
    return [reading] if reading else []


def _chosen(code: str, readings: list[Code], element: Element | None) -> Code:
    fitting = [each for each in readings if each.block.rolling_element == element] or readings
    if len(fitting) > 1:
        names = " or ".join(f'"{each.block.model}"' for each in fitting)
        raise InputError(f'"{code}" names more than one block. Write {names}.')
    return fitting[0]


def _order(code: Code, catalog: Catalog) -> Order:
    options = [catalog.options[name] for name in code.options]
    return Order(
        **vars(code),
        temperature_c=_temperature_c(catalog.series[code.block.series], options),
        seal_drag_n=_seal_drag_n(code.block, options),
        stores_lubricant=any(option.stores_lubricant for option in options),
    )


def _temperature_c(series: Series, options: list[Option]) -> tuple[float | None, float | None]:
    lifted = [option.withstands_c for option in options if option.withstands_c is not None]
    lows = [series.min_temperature_c, *(option.min_temperature_c for option in options)]
    highs = [max(lifted, default=series.max_temperature_c)]
    highs += [option.max_temperature_c for option in options]
    return (
        max((low for low in lows if low is not None), default=None),
        min((high for high in highs if high is not None), default=None),
    )


def _seal_drag_n(block: Block, options: list[Option]) -> float | None:
    if block.seal_drag_n is None:
        return None
    sets = 2 if any(option.double_seals for option in options) else 1
    return round(block.seal_drag_n * sets + sum(option.extra_drag_n for option in options), 6)


def _unknown(code: str, searched: list[Catalog]) -> str:
    """Why the code was not found, and the way out."""
    for each in searched:
        for pattern, hint in each.codes.hints.items() if each.codes else ():
            if re.match(pattern, compact(code), re.VERBOSE):
                return f'"{code}" is not in the {each.name} catalog. {hint}'
    names = [each.name for each in searched]
    problem = f'"{code}" is not in the {" or ".join(names)} catalog.'
    others = (name for name in BUILT_IN if name not in names)
    if elsewhere := [name for name in others if _readings(code, load_catalog(name))]:
        return f"{problem} It is in: {', '.join(elsewhere)}. Name the catalog of the block's maker."
    for each in searched:
        if meant := mistyped_for(code, each.blocks.values()):
            models = " or ".join(block.model for block in meant)
            return f'"{code}" is not in the {each.name} catalog. Did you mean {models}?'
    if is_rail(code):
        return f"{problem} It looks like the code of a rail. Give the one on the block."
    if maker := likely_maker(code):
        problem += f" It seems to be a block of {maker}."
    return (
        f"{problem} `twin catalog` lists the series. Do not take a similar name: one letter can "
        "halve the life. For any other block give c_kn and c0_kn from its maker's table, as in "
        f'{{ model = "{compact(code) or "NAME"}", c_kn = ..., c0_kn = ..., '
        'rating_basis_km = 50 or 100, rolling_element = "ball" or "roller" }.'
    )


def _unrated(block: Block) -> str:
    problem = f"{block.model} has no ratings in the {block.catalog} catalog."
    way_out = "Give c_kn and c0_kn from the maker's page"
    if others := [other.catalog for other in namesakes(block)]:
        return f"{problem} It is rated in: {', '.join(others)}. {way_out}, or name that catalog."
    return f"{problem} {way_out}."
