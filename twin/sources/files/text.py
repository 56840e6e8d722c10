"""A file as blocks of whole lines, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO, cast

from twin.sources.files.contents import Unreadable

MAX_LINE_CHARS = 16 * 2**20
MAX_GZIP_LAYERS = 3
BLOCK_CHARS = 2**21
HEAD_LINES = 500
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class Text:
    """A recording's decoded text. It can be read many times, also side by side."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.share_read = 0.0
        self._encoding = encoding

    @contextmanager
    def unpacked(self) -> Iterator[tuple[IO[bytes], Callable[[], int]]]:
        """The bytes, and a function that tells how far into the file we are."""
        with ExitStack() as stack:
            file = stack.enter_context(self.path.open("rb"))
            stream: IO[bytes] = file
            for _ in range(MAX_GZIP_LAYERS + 1):
                magic = stream.read(2)
                stream.seek(0)
                if magic != b"\x1f\x8b":
                    yield stream, file.tell
                    return
                stream = cast(
                    IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream, mode="rb"))
                )
        raise Unreadable(f"is gzipped more than {MAX_GZIP_LAYERS} times over. Unpack it first")

    @cached_property
    def first_bytes(self) -> bytes:
        with self.unpacked() as (stream, _):
            return stream.read(2**16)

    @cached_property
    def encoding(self) -> str:
        return _encoding_of(self.first_bytes, self._encoding)

    @cached_property
    def head(self) -> list[str]:
        return list(islice(self.lines(), HEAD_LINES))

    def lines(self, skip: int = 0) -> Iterator[str]:
        """The file's lines, after the first `skip`."""
        for block in self.blocks(skip):
            yield from lines_of(block)

    def blocks(self, skip: int = 0) -> Iterator[str]:
        """The text from line `skip` on, in blocks. Only the last can lack its line end."""
        rest = ""
        for chunk in self._chunks():
            rest += chunk
            if len(rest) > MAX_LINE_CHARS and rest.find("\n", 0, MAX_LINE_CHARS + 1) < 0:
                raise Unreadable(
                    f"has a line of over {MAX_LINE_CHARS:,} characters. Save one row a line"
                )
            end = rest.rfind("\n") + 1
            block, rest = rest[:end], rest[end:]
            if skip:
                *skipped, block = block.split("\n", skip)
                skip -= len(skipped)
            if block:
                yield block
        if rest and not skip:
            yield rest

    def _chunks(self) -> Iterator[str]:
        size = max(self.path.stat().st_size, 1)
        with (
            self.unpacked() as (stream, tell),
            io.TextIOWrapper(stream, self.encoding, errors="replace") as text,
        ):
            while chunk := text.read(BLOCK_CHARS):
                self.share_read = min(tell() / size, 1.0)
                if "\0" in chunk:
                    # A power cut leaves zeros, and the value before them may be cut short.
                    chunk = re.sub("\0+", "\ufffd\n", chunk)
                yield chunk.replace("\ufeff", "")


def lines_of(block: str) -> list[str]:
    """Split a block of text into lines without their line ends."""
    return block.removesuffix("\n").split("\n")


def _encoding_of(start: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if given:
        return given
    even, odd = start[:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > len(start[:200]) / 4:
        width = 32 if min(even, odd) > len(start[:200]) / 8 else 16
        return f"utf-{width}-{'le' if odd > even else 'be'}"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Numbers read the same in every code page. A wrong guess shows as a missing name.
        return "cp1252"
    return "utf-8"
