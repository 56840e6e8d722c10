"""Read an ordering code by the pattern that its catalog file gives under `[codes]`.

The code is made compact, a model or one of its aliases is taken off its start, and the pattern
is matched against the rest. The pattern's named groups are the fields of the code.
"""

import re

from twin.catalog.block import Block
from twin.catalog.codes import RAILS, Code, either
from twin.catalog.files import Catalog
from twin.catalog.schema import Codes
from twin.catalog.spelling import compact, unbroken


def read_by_pattern(code: str, catalog: Catalog, grammar: Codes) -> list[Code]:
    """The readings that explain the code best. There are several if blocks share the name."""
    text, count = compact(code), None
    if grammar.count_may_lead and (leading := re.match(r"[1-9]\d?(?=[A-Z])", text)):
        text, count = text[leading.end() :], int(leading[0])
    letters = unbroken(text)
    ranked = []
    for length in range(1, len(letters) + 1):
        for block in catalog.names.get(letters[:length], ()):
            rest = re.sub(rf"^(?:_?[^_]){{{length}}}", "", text)
            if reading := _read(block, rest, count, catalog, grammar):
                ranked.append(((len(reading.unread), -length), reading))
    best = min((rank for rank, _ in ranked), default=None)
    return [reading for rank, reading in ranked if rank == best]


def _read(
    block: Block, rest: str, count: int | None, catalog: Catalog, grammar: Codes
) -> Code | None:
    classes = {compact(name): name for name in block.preload_classes}
    offered = {compact(name): name for name in catalog.series[block.series].options}
    pattern = grammar.pattern
    for name, words in (("classes", classes), ("options", offered), ("rails", RAILS)):
        pattern = pattern.replace(f"{{{name}}}", f"(?:{either(words)})")
    rest = re.sub(r"(?<=C)O", "0", rest) if "C0" in classes else rest
    found = re.match(pattern, rest, re.VERBOSE)
    if found is None:
        return None
    fields = {name: text for name, text in found.groupdict().items() if text}
    unread = rest[found.end() :]
    if not fields.keys() - {"model"} and (fields or unread[:1] not in "+/"):
        return None  # the name of another model, which starts like this one
    base = None
    if letters := fields.get("model"):
        if other := catalog.blocks.get(compact(block.model) + letters):
            base, block = block, other
        else:
            unread = letters + unread
    preload = fields.get("preload")
    if preload is None and "length" in fields and not unread:
        preload = grammar.unmarked_preload
    options = "/".join(text for name, text in fields.items() if name.startswith("options"))
    blocks = int(fields["blocks"]) if "blocks" in fields else count
    return Code(
        block=block,
        preload=preload and classes.get(preload, preload),
        # A block that is sold alone has a 1 in its code, which says nothing of the axis.
        blocks_per_rail=blocks if "length" in fields or blocks != 1 else None,
        rails=RAILS.get(fields.get("rails", "")),
        rail_length_mm=float(fields["length"]) if "length" in fields else None,
        options=tuple(dict.fromkeys(offered[w] for w in re.findall(either(offered), options))),
        unread=unread.strip("+/_"),
        base=base,
    )
