"""A message for people, as text, as HTML, and made safe for a chat."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import NamedTuple, Self

_MARKUP = re.compile(r"[*`~<>@|\\]|(?<![^\W_])_|_(?![^\W_])|(?<=\])\(|#(?=\S)|&(?=#?\w+;)")
_TO_FULL_WIDTH = 0xFEE0


class Paragraph(NamedTuple):
    """One alert, one group of alerts, or one job. All of it is plain text."""

    head: str
    lines: Sequence[str] = ()
    link: str | None = None


@dataclass(frozen=True)
class Notice:
    """One message for people."""

    title: str
    paragraphs: list[Paragraph]
    tone: str = "info"
    """Apprise's word for it, which sets a colour or an icon."""

    def as_text(self) -> str:
        """The body as plain text."""
        return "\n\n".join(
            "\n".join(filter(None, [head, *lines, link])) for head, lines, link in self.paragraphs
        )

    def as_html(self) -> str:
        """The body as HTML. A link shows its address, so a mail's plain part has it too."""
        parts = []
        for head, lines, link in self.paragraphs:
            rows = [f"<b>{escape(head)}</b>", *(escape(line) for line in lines if line)]
            if link:
                rows.append(f'<a href="{escape(link)}">{escape(link)}</a>')
            parts.append(f"<p>{'<br>'.join(rows)}</p>")
        return "\n".join(parts)

    def for_chat(self) -> Self:
        """The notice with nothing in it that a chat takes for markup or a mention."""
        paragraphs = [
            Paragraph(_harmless(head), list(map(_harmless, lines)), link)
            for head, lines, link in self.paragraphs
        ]
        return replace(self, title=_harmless(self.title), paragraphs=paragraphs)


def _harmless(text: str) -> str:
    """Chats share no way to escape a sign. Its full-width form looks alike, and is text in all.

    >>> ascii(_harmless("@all *x* mill_1"))[1:-1].replace(chr(92), "/")
    '/uff20all /uff0ax/uff0a mill_1'
    """
    one_line = "".join(letter if letter.isprintable() else " " for letter in text)
    return _MARKUP.sub(lambda sign: chr(ord(sign[0]) + _TO_FULL_WIDTH), one_line)
