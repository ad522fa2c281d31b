"""Text in any encoding and with any line ends, as chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from bisper.errors import BisperError, Caution
from bisper.messages import option
from bisper.readers.source import LineError

CHUNK_BYTES = 2**22
MAX_LINE_BYTES = 2**26
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 leaves five bytes undefined. They are kept apart, so that distinct labels stay distinct.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


class Chunk(NamedTuple):
    first_line: int
    content: bytes  # ends with a line feed

    @property
    def line_count(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.content, dtype=np.uint8) == 10))  # bytes.count is slower

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.content.decode().split("\n")[:-1], self.first_line)

    def filled_lines(self, skipped: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
        """Yield the trimmed lines that are not blank and do not start with any of `skipped`."""
        for number, match in enumerate(re.finditer(rb"[^\n]*\n", self.content), self.first_line):
            if (line := match.group().decode().strip()) and not line.startswith(skipped):
                yield number, line


def detect_utf16_or_utf32(start: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 by its byte order mark, or by the zero bytes of digits and line ends."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2], start[1::2]
    if start.count(0) <= len(start) // 8 or any(first == second == 0 for first, second in zip(even, odd, strict=False)):
        return None
    return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"


class Text:
    """An iterator over chunks. `head` is the first of them, for a look ahead."""

    def __init__(self, stream: BinaryIO, encoding: str | None) -> None:
        self.notes: list[str] = []
        self._is_utf8: bool | None = None  # decided at the first byte that is not ASCII
        self._chunks = self._complete_lines(_blocks(stream, encoding))
        self.head = next(self._chunks, Chunk(1, b""))
        self._waiting = [self.head, *([second] if (second := next(self._chunks, None)) else [])]
        self.is_all_in_head = len(self._waiting) == 1

    def __iter__(self) -> "Text":
        return self

    def __next__(self) -> Chunk:
        return self._waiting.pop(0) if self._waiting else next(self._chunks)

    def lines(self) -> Iterator[tuple[int, str]]:
        for chunk in self:
            yield from chunk.lines()

    def read_all(self) -> str:
        return b"".join(chunk.content for chunk in self).decode()

    def skip_to(self, line: int) -> None:
        """Start at this line of the head."""
        pieces = self.head.content.split(b"\n", line - 1)
        self._waiting[0] = Chunk(line, pieces[-1] if len(pieces) == line else b"")

    def _complete_lines(self, blocks: Iterator[bytes]) -> Iterator[Chunk]:
        line, pending = 1, b""
        for block in blocks:
            if len(pending) >= CHUNK_BYTES:
                # A carriage return at the very end may be the first half of a line end.
                cut = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1
                if cut:
                    chunk, pending = self._clean(pending[:cut], line), pending[cut:]
                    line += chunk.line_count
                    yield chunk
                elif len(pending) > MAX_LINE_BYTES:
                    raise LineError(
                        line, f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB. Is this a graph file?"
                    )
            pending += block
            if 0 in block:
                raise BisperError(
                    "the file has zero bytes, so it is damaged or is no text. If it is text, name its "
                    + option(encoding=None)
                )
        if pending := pending.rstrip(b"\x1a"):  # the end-of-file mark of DOS
            yield self._clean(pending if pending.endswith((b"\n", b"\r")) else pending + b"\n", line)

    def _clean(self, content: bytes, line: int) -> Chunk:
        if b"\r" in content:
            content = re.sub(rb"\r+\n", b"\n", content) if b"\r\r\n" in content else content.replace(b"\r\n", b"\n")
            content = content.replace(b"\r", b"\n")
        if not content.isascii():
            content = self._as_utf8(content.replace(codecs.BOM_UTF8, b""), line)
        return Chunk(line, content)

    def _as_utf8(self, content: bytes, line: int) -> bytes:
        if content.isascii():
            return content
        if self._is_utf8 is not False:
            try:
                content.decode()
            except UnicodeDecodeError as fault:
                line += content.count(b"\n", 0, fault.start)
                if self._is_utf8 or any(map(_is_accented_utf8, content.split(b"\n"))):
                    cause = "this line is not UTF-8, though others are. Save the file in one encoding, or name its "
                    raise LineError(line, cause + option(encoding=None)) from None
                cause = f"line {line} is not UTF-8, so the file is read as cp1252"
                self.notes.append(Caution(f"{cause}; ", option(encoding=None), " changes that"))
                self._is_utf8 = False
            else:
                self._is_utf8 = True
                return content
        return codecs.charmap_decode(content, "strict", _WESTERN)[0].encode()


def _is_accented_utf8(line: bytes) -> bool:
    return not line.isascii() and line.decode(errors="ignore").encode() == line


def _blocks(stream: BinaryIO, encoding: str | None) -> Iterator[bytes]:
    block = stream.read(max(CHUNK_BYTES, 4))
    encoding = encoding or detect_utf16_or_utf32(block[:4096])
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    while block:
        following = stream.read(CHUNK_BYTES)
        try:
            yield decoder.decode(block, final=not following).encode() if decoder else block
        except UnicodeError as cause:
            raise BisperError(
                f"this is not whole {encoding} text ({cause}). Name its " + option(encoding=None)
            ) from None
        block = following
