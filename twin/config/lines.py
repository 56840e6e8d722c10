"""Parts of a config as text, ready to paste: signal lines, and whole tables."""

import json
import re
from itertools import pairwise
from typing import Any

from twin.axis.signals.kinds import AXIS_SIGNALS

_WORD_STARTS = "[a-z]?(?:act|actual|cmd|set|ist|soll|axis|motor|abs|cur|mach|machine)?"
"""What may be joined to a word with no sign between, as in "xactpos"."""


def signal_line(tag: str, unit: str | None, route: dict[str, Any]) -> str:
    """The key and, where the server gives none, the unit are guessed from the tag's name.

    >>> print(signal_line("X_Pos", None, {"name": "X_Pos", "topic": "mill/x"}))
    position = { name = "X_Pos", topic = "mill/x", unit = "mm" }
    >>> print(signal_line("Force", "kN", {"node": 's="DB1"."F"'}))
    signal = { node = 's="DB1"."F"', unit = "kN" }
    """
    key = guessed_key(tag)
    usual_unit = AXIS_SIGNALS[key].usual_unit if key in AXIS_SIGNALS else "?"
    keys = route | ({"unit": unit or usual_unit} if usual_unit else {})
    return f"{key} = {{ {', '.join(f'{name} = {inline(text)}' for name, text in keys.items())} }}"


def guessed_key(tag: str) -> str:
    """The kind of signal that the words of a tag's name suggest.

    >>> [guessed_key(tag) for tag in ("PositionFeedback", "X.fActVelo", "PosVelocity", "OilLevel")]
    ['position', 'speed', 'speed', 'signal']
    """
    leaf = re.split(r"[./]", tag)[-1] or tag
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-zäöü]+", leaf)]
    words += [one + other for one, other in pairwise(words)]
    keys = [
        key
        for key, kind in AXIS_SIGNALS.items()
        if kind.tag_pattern
        and any(re.fullmatch(f"{_WORD_STARTS}(?:{kind.tag_pattern})", word) for word in words)
    ]
    # "PosVelocity" is a speed: a position is the guess only if nothing else fits.
    return min(keys, key=lambda key: key == "position", default="signal")


def table_text(group: str, name: str, table: dict[str, Any]) -> str:
    """The table `[group.name]` as TOML.

    >>> print(table_text("axes", "m.1", {"signals": {"speed": {"unit": "m/s"}}, "modulo_mm": 9}))
    [axes."m.1"]
    signals.speed = { unit = "m/s" }
    modulo_mm = 9
    """
    lines = [f"[{group}.{_key(name)}]"]
    for key, value in table.items():
        if isinstance(value, dict) and value and key != "guide":
            lines += [f"{key}.{_key(inner)} = {inline(each)}" for inner, each in value.items()]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [f"{key} = [", *(f"  {inline(each)}," for each in value), "]"]
        else:
            lines.append(f"{key} = {inline(value)}")
    return "\n".join(lines)


def inline(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {inline(each)}' for key, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return _quoted(value) if isinstance(value, str) else json.dumps(value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key)


def _quoted(text: str) -> str:
    if '"' in text and "'" not in text and text.isprintable():
        return f"'{text}'"
    return "".join(
        char if char.isprintable() else f"\\U{ord(char):08X}"
        for char in json.dumps(text, ensure_ascii=False)
    )
