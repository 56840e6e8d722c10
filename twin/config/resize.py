"""An axis as it would be on another block."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from twin.axis.spec import Axis, Guide
from twin.catalog.lookup import Block, Order, find_block, like_blocks
from twin.config.axis import axis_of
from twin.config.axis_schema import AxisSection, GuideSection
from twin.config.guide import CATALOG_KEYS, order_of
from twin.config.load import Config
from twin.config.problems import Problems
from twin.errors import InputError

_OF_THE_BLOCK = {*CATALOG_KEYS, "stiffness_n_um", "preload"}
"""What the config says of the present block does not hold for another."""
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
    """The axis on each of these blocks that fits its spacings."""
    for block in blocks:
        order = Order(block, None, None, None, None, (), (None, None), block.seal_drag_n, False, "")
        with suppress(InputError):
            yield block, _on_block(config, name, order, block.model)[0]


def on_like_blocks(config: Config, name: str, *, larger: bool) -> Iterator[Axis]:
    """On the larger or the smaller blocks of the same series and shape, weakest first."""
    if order := order_of(config.sections[name].guide, config.path.parent, Problems()):
        own_kn = order.block.c_kn or 0.0
        like = like_blocks(order.block, config.path.parent)
        blocks = (b for b in like if b.c_kn != own_kn and ((b.c_kn or 0.0) > own_kn) == larger)
        yield from (axis for _, axis in on_blocks(config, name, blocks))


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
    if not order.preload:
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
