"""A quality that stands beside values, in a message or in a row of a table.

Among other tags, a key such as `q`, `status` or `quality` may as well be a flow, a machine's state
or a share of good parts. So only words and flags that plainly say "bad" are believed at once. A
number is believed once the key has shown that it holds quality codes.
"""

import re
from functools import lru_cache

_QUALITY = re.compile(
    r"(data|signal|value|opc|tag|sensor|is)?"
    r"(q|qc|qual|quality|qualit(ä|ae)t|valid|validity|good|success|status)(code|flag)?"
)
_BAD_WORD = re.compile(r"(status)?(bad|uncertain|stale|invalid|unavailable)|schlecht|ungültig")
_HEX_CODE = re.compile(r"\(0x([0-9a-f]{8})\)")
_GOOD_CLASSIC = frozenset({192, 216})
_CLASSIC = _GOOD_CLASSIC | {0, 4, 8, 12, 16, 20, 24, 28, 32, 64, 68, 80, 84, 88}
_FIRST_NOT_GOOD_STATUS, _STATUS_END = 0x4000_0000, 0x1_0000_0000


def _word(key: str) -> str:
    return re.sub(r"[\W_]", "", key[:200].lower())


@lru_cache(16384)
def owner_of_quality(key: str) -> str | None:
    """The tag that this key gives the quality of: "" for all beside it, None if it is no quality.

    >>> [owner_of_quality(key) for key in ("DataQuality", "X_Pos.quality", "X_Pos", "freq")]
    ['', 'xpos', None, None]
    """
    if _QUALITY.fullmatch(_word(key)):
        return ""
    own = re.fullmatch(
        r"(.+?)(?:[\W_](?i:q|qc|quality|status|valid)|Quality|Status|Valid)", key[:200]
    )
    return _word(own[1]) if own else None


def is_quality_of(key: str, name: str) -> bool:
    """Whether this key gives the quality of the tag with this name."""
    owner = owner_of_quality(key)
    return owner == "" or (owner is not None and owner in _own_words(name))


@lru_cache(16384)
def _own_words(name: str) -> tuple[str, str]:
    return _word(name), _word(name.rpartition(".")[2])


class QualityKeys:
    """Remembers what the quality keys beside one signal have shown."""

    def __init__(self) -> None:
        self._codes: dict[str, frozenset[int]] = {}
        """The codes that each key may hold, by its values so far. Empty: it holds none."""

    def is_bad(self, key: str, quality: object) -> bool:
        """Whether this value of a quality key marks the readings beside it as bad."""
        word = _word(key)
        is_state = word.endswith("status")
        if isinstance(quality, dict):
            return any(self.is_bad(f"{key} code", quality.get(k)) for k in ("Code", "Symbol"))
        if isinstance(quality, str):
            text = quality[:200].strip().lower()
            if code := _HEX_CODE.search(text):
                return int(code[1], 16) >= _FIRST_NOT_GOOD_STATUS
            if not text.isdecimal():
                return bool(_BAD_WORD.match(text)) or (text == "false" and not is_state)
            quality = int(text)
        if isinstance(quality, bool):
            return not (quality or is_state)
        if not isinstance(quality, int) or is_state:
            return False
        if quality % _STATUS_END >= _FIRST_NOT_GOOD_STATUS and quality % 0x10000 == 0:
            return True  # OPC UA
        return self._is_bad_code(word, quality)

    def _is_bad_code(self, word: str, code: int) -> bool:
        """0 is bad in OPC Classic and as a flag, but good in OPC UA."""
        codes = self._codes.get(word)
        if codes is None and code and len(self._codes) < 100:
            is_flag = code == 1 and bool(re.search("qual|valid", word))
            codes = frozenset({0, 1}) if is_flag else _CLASSIC if code in _GOOD_CLASSIC else None
            self._codes[word] = codes or frozenset()
        elif codes and code not in codes:
            self._codes[word] = codes = frozenset()
        return bool(codes) and code != 1 and code not in _GOOD_CLASSIC
