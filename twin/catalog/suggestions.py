"""What a code that no catalog has may be: a slip of the finger, or another maker's block.

One letter can halve a life, so a name that only looks alike is never offered.
"""

import re
from collections.abc import Iterable

from twin.catalog.block import Block
from twin.catalog.spelling import compact

_MAKERS = {
    "cpc": r"MR\d+[MW][NL]|[AHE]RC|[AHL]RR",
    "Schneeberger": r"(MR|BM|BZ)[A-JSW]?(?![A-Z])|MNN?",
    "NSK": r"(LA[HSUEW]?|L[HSUEWY]|NA?[HS]|P[A]?[UE]|RA[A]?|RB|VH)(?![A-Z])",
    "Schaeffler (INA)": r"K[UW](VE|SE|EM|E)|RUE|RWU",
    "SKF or Ewellix": r"LL[TSRUM]",
    "PMI": r"MS[ABCDGR]|SM[ER]",
    "TBI Motion": r"TR[HSC]|TM[NW]",
    "NTN-SNR": r"BG[CX]|LG[BM]",
    "SBC": r"SB[IGSM]",
    "NB": r"SG[LW]|SEB|SER",
    "Misumi": r"SS?E[BL]|S?S[XV][RW]",
    "THK": r"S[HRV][SWGNR]|HSR|SSR|SR|HRW|NRS?|RS[RX]|GSR",
    "IKO": r"LW[A-Z]|LRX|M[EHLXV]|MUL",
    "HIWIN": r"(HG|EG|RG|CG|WE|MG|Q[HERW]|CRG)[A-Z]?(?![A-Z])",
    "Bosch Rexroth": r"[FS][NLK][SHN](?![A-Z])",
}
"""How each maker's names start. The prefixes are model-recalled, so they only word a hint."""
_ROLLERS = r"MR[A-JSW]?\d|RUE|RWU|RAA?\d|MSR|SMR|[AHL]RR|SR[GNW]|LRX|MX"


def likely_maker(code: str) -> str | None:
    """
    >>> likely_maker("MR 35"), likely_maker("LAH25AN"), likely_maker("XY1")
    ('Schneeberger', 'NSK', None)
    """
    return next((maker for maker, start in _MAKERS.items() if re.match(start, compact(code))), None)


def seems_roller(code: str) -> bool:
    """
    >>> seems_roller("MR 35"), seems_roller("MR12MN"), seems_roller("KUVE25")
    (True, False, False)
    """
    return bool(re.match(_ROLLERS, compact(code))) and likely_maker(code) != "cpc"


def mistyped_for(code: str, blocks: Iterable[Block]) -> list[Block]:
    """The blocks whose name it is, but cut short, with an odd size, or with other bolt holes."""
    typed = re.match(r"([A-Z]+)(\d+)([A-Y]*)", compact(code))
    if typed is None:
        return []
    series, size, letters = typed[1], int(typed[2][:4]), typed[3]
    sizes = [size]
    if size > 15 and size % 5 in (1, 4):
        sizes = [5 * round(size / 5)]
    ending = re.escape(letters) + "[A-Z]?" * (sizes == [size]) * 2
    if re.fullmatch("[SCH][ABC]", letters):
        ending = f"{letters[0]}[ABC]"
    name = re.compile(f"{series}{sizes[0]}{ending}")
    found = [block for block in blocks if name.fullmatch(compact(block.model))]
    if len({(block.c_kn, block.c0_kn) for block in found}) == 1 and letters:
        return [next((b for b in found if compact(b.model).endswith(letters)), found[0])]
    return found
