"""One spelling for a code, however it was typed."""

import re
import unicodedata

_GAP = r"[\s_\-\u00ad\u200b-\u2015\u2212\ufeff]+"


def compact(text: str) -> str:
    """Upper case with no spaces or hyphens, except that "_" keeps two numbers apart.

    >>> compact("hgh 30-ca"), compact("MGN12H-0 2R300")
    ('HGH30CA', 'MGN12H0_2R300')
    """
    plain = unicodedata.normalize("NFKC", text).upper()
    pieces = re.split(rf"(?<=\d){_GAP}(?=\d)", plain)
    return "_".join(re.sub(_GAP, "", piece) for piece in pieces)


def unbroken(text: str) -> str:
    """The compact spelling with its numbers joined, as in a part number.

    >>> unbroken("R1851 323-10")
    'R185132310'
    """
    return compact(text).replace("_", "")
