"""Read an ordering code: the model, then what follows it.

HGW25CC  2 R1600    ZA P II  +ZZ/E2      blocks, rail, preload, accuracy, rails, options
AH20T    C2 R960 B  T1 H     /VZ(E30,30)
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from twin.catalog.block import Block
from twin.catalog.files import Catalog
from twin.catalog.spelling import compact

RAILS = {"I": 1, "II": 2, "III": 3, "IV": 4, "V": 5, "VI": 6, "VII": 7, "VIII": 8}
# A lone E marks a special block or rail. T is a rail only after a count: T1 is a preload.
_FIELDS = r"""_?
    (?:(?P<axpb>C)(?=\d)|E(?=\d[RTU]\d\d))?
    (?P<blocks>[1-9]\d?(?=[RTU]\d\d)|(?<=C)[1-9]\d?)?
    (?:(?(blocks)[RTU]|R)(?P<length>\d\d+(?:\.\d+)?)(?:MM)?(?:B(?!\d)|E(?!\d))?)?
    (?:[+/]?E?(?P<preload>{classes}))?
    (?(preload)(?:SP|UP|[CHP])?|(?(length)(?:SP|UP|[CHP])?))
    (?P<material>M(?!B)|HC|NC)?
    (?(axpb)|(?(length)(?P<rails>VI{{0,3}}|IV|I{{1,3}})?))
"""
_ANY_PRELOAD = r"Z[0-9OABCF]|T\d"
_END_DISTANCES = r"\(E[\d.,_/]*\)"
_O_TYPE = ("O", "0")


@dataclass(frozen=True)
class Code:
    """The parts of an ordering code. `unread` is the text that was not understood."""

    block: Block
    preload: str | None  # as typed, if the series has no such class
    blocks_per_rail: int | None
    rails: int | None
    rail_length_mm: float | None
    options: tuple[str, ...]
    unread: str
    base: Block | None = None
    """The block that the code starts with, where a later letter makes it another."""


def read_code(code: str, catalog: Catalog) -> Code | None:
    """Split an ordering code into its parts.

    None unless the code starts with a model, and goes on as a code does.

    AH15DG is therefore no AH15D with a suffix. Where two models fit (AH20T1 starts with
    AH20 and with AH20T), the one that explains the rest wins, and then the longer.
    """
    found = [_read(block, rest, catalog) for block, rest in _starts(compact(code), catalog)]
    return min(filter(None, found), key=lambda reading: len(reading.unread), default=None)


def is_rail(code: str) -> bool:
    """
    >>> is_rail("HGR25R1600P"), is_rail("AH20R3410C"), is_rail("HGH25CA2R1600")
    (True, True, False)
    """
    return bool(re.match(r"[A-Z]+\d+[RTU]\d\d|[A-Z]{2,3}R\d+[RTU]?$", compact(code)))


def _starts(text: str, catalog: Catalog) -> Iterator[tuple[Block, str]]:
    for name in sorted(catalog.blocks, key=len, reverse=True):
        block = catalog.blocks[name]
        spellings = (name, name[:-1] + "0") if block.model.endswith("-O") else name
        if text.startswith(spellings):
            rest = text[len(name) :]
            longer_size_or_rail = name[-1].isdigit() and re.match(r"R?\d", rest)
            if not longer_size_or_rail:
                yield block, rest


def _read(block: Block, rest: str, catalog: Catalog) -> Code | None:
    classes = {compact(name): name for name in block.preload_classes}
    pattern = _FIELDS.format(classes=either(classes) + "|" + _ANY_PRELOAD)
    fields = re.match(pattern, rest, re.VERBOSE)
    assert fields  # every field is optional
    tail = (fields["material"] or "") + "/" + rest[fields.end() :]
    options, unread = _options(tail, catalog.series[block.series].options)
    understood = fields["length"] or fields["preload"] or rest[:1] in ("+", "/")
    if any(piece in _O_TYPE for piece in unread):
        return _as_o_type(block, rest, catalog)
    if unread and not understood:
        return None
    preload = fields["preload"] and classes.get(fields["preload"].replace("ZO", "Z0"))
    code = Code(
        block, preload or fields["preload"], None, None, None, tuple(options), "/".join(unread)
    )
    return _with_counts(code, fields) if fields["length"] else code


def _with_counts(code: Code, fields: re.Match[str]) -> Code:
    code = replace(code, rail_length_mm=float(fields["length"]))
    may_hide_a_count = re.search(r"II|IV|LL|^\d", code.unread)
    one_rail = 1 if fields["blocks"] and not may_hide_a_count else None
    return replace(
        code,
        blocks_per_rail=int(fields["blocks"]) if fields["blocks"] else None,
        rails=RAILS.get(fields["rails"], one_rail),
    )


def _as_o_type(block: Block, rest: str, catalog: Catalog) -> Code | None:
    """An -O written at the end of the code still selects the other block."""
    other = catalog.blocks.get(compact(block.model) + "O")
    rest, removed = re.subn(r"(?<![Z\d])_?[O0](?=$|[+/])|(?<=\d)(?:O|_0)(?=$|[+/])", "", rest)
    return _read(other, rest, catalog) if other and removed else None


def _options(tail: str, offered: Iterable[str]) -> tuple[list[str], list[str]]:
    """The options named, and the pieces that are not made of options."""
    names = {compact(name): name for name in offered}
    any_option = either(names)
    options, unread = [], []
    for piece in filter(None, re.split(r"[+/_,]", re.sub(_END_DISTANCES, "/", tail))):
        words = re.findall(any_option, piece)
        left = piece.removeprefix("".join(words))
        if left in ("", *_O_TYPE):
            options += [names[word] for word in words]
        if left:
            unread.append(left if left in _O_TYPE else piece)
    return list(dict.fromkeys(options)), unread


def either(words: Iterable[str]) -> str:
    """A pattern for any of the words, the longest first."""
    return "|".join(map(re.escape, sorted(filter(None, words), key=len, reverse=True))) or "(?!)"
