"""An axis as it would be on another block."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from twin.axis.spec import Axis, Guide
from twin.catalog.lookup import Block, Order, find_block, like_blocks, plain_order
from twin.config.axis import axis_of
from twin.config.axis_schema import AxisSection, GuideSection
from twin.config.guide import CATALOG_KEYS, order_of
from twin.config.load import Config
from twin.config.problems import Problems
from twin.errors import InputError

_OF_THE_BLOCK = {*CATALOG_KEYS, "stiffness_n_um", "preload"}
"""What the config says of the present block does not hold for another."""
SHORTEST_IN_SIZES = 1.5
"""Every block is longer than this many rail widths, also where the catalog has no length."""
SAME_PRELOAD = 0.8
"""A class with at least this share of the present preload is taken for its like."""


def with_model(config: Config, name: str, code: str, catalog: str | None) -> Config:
    """The config as if this axis had that block. Raises InputError if it does not fit."""
    folder, own = config.path.parent, config.axes[name].guide.catalog
    order = None
    if own and not catalog:
        with suppress(InputError):
            order = find_block(code, own, folder)
    axis, section = _on_block(config, name, order or find_block(code, catalog, folder), code)
    return replace(
        config, axes={**config.axes, name: axis}, sections={**config.sections, name: section}
    )


def on_blocks(config: Config, name: str, blocks: Iterable[Block]) -> Iterator[tuple[Block, Axis]]:
    """The axis on each of these blocks that fits its spacings and its temperature."""
    for block in blocks:
        try:
            axis, _ = _on_block(config, name, plain_order(block, config.path.parent), block.model)
        except InputError:
            continue
        layout, least_mm = axis.guide.layout, SHORTEST_IN_SIZES * (block.size or 0)
        is_cramped = 0 < layout.block_spacing_m * 1000 < (layout.blocks_per_rail - 1) * least_mm
        if not is_cramped and (axis.temperature_c is None or axis.guide.suits(axis.temperature_c)):
            yield block, axis


def on_like_blocks(config: Config, name: str, *, larger: bool) -> Iterator[Axis]:
    """The axis on the larger or the smaller blocks of its series and shape, weakest first."""
    order = order_of(config.sections[name].guide, config.path.parent, Problems())
    if order is None or "code_unread" in config.axes[name].guide.doubts:
        return
    own_kn, own_size = order.block.c_kn or 0.0, order.block.size or 0
    like = like_blocks(order.block, config.path.parent)
    if larger:
        like = [block for block in like if (block.c_kn or 0.0) > own_kn]
    else:
        like = [b for b in like if (b.c_kn or 0.0) < own_kn and (b.size or 0) <= own_size]
    yield from (axis for _, axis in on_blocks(config, name, like))


def _on_block(config: Config, name: str, order: Order, code: str) -> tuple[Axis, AxisSection]:
    section, present = config.sections[name], config.axes[name]
    given, layout = section.guide, present.guide.layout
    keys: dict[str, Any] = {k: getattr(given, k) for k in given.model_fields_set - _OF_THE_BLOCK}
    keys |= {
        "model": code,
        "catalog": order.block.catalog,
        "rails": order.rails or layout.rails,
        "blocks_per_rail": order.blocks_per_rail or layout.blocks_per_rail,
    }
    # A part number has a preload of its own, which we cannot read.
    is_number = order.block.asks_for_preload and len(re.findall(r"\d", code)) > 5
    if not (order.preload or is_number):
        keys["preload"] = _like_preload(given, present.guide, order.block)
    section = section.model_copy(update={"guide": GuideSection.model_validate(keys)})
    problems, signals = Problems(), [each for each in config.signals if each.axis == name]
    axis = axis_of(name, section, order, signals, problems.at("axes", name))
    if problems.found:
        raise InputError(*(f"With {code}: {problem}" for problem in problems.found))
    origin = axis.guide.origins["preload"].replace("(config)", "(chosen)")
    guide = replace(axis.guide, origins={**axis.guide.origins, "preload": origin})
    return replace(present, guide=guide, lubrication=axis.lubrication, limits=axis.limits), section


def _like_preload(given: GuideSection, present: Guide, block: Block) -> str | float:
    """Makers give one name to different preloads, so a name holds only within its catalog."""
    if isinstance(given.preload, float | int):
        return given.preload
    classes, share = block.preload_classes, present.preload_n / present.c_n
    if present.preload_class in classes and block.catalog == present.catalog:
        return present.preload_class
    if "default" in present.origins["preload"]:
        share = 0.0  # whoever chooses a block also chooses its preload
    enough = (name for name, (_, most) in classes.items() if most >= SAME_PRELOAD * share)
    return next(enough, None) or next(reversed(list(classes)), share)
