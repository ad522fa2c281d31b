"""The formats, and the choice among them. Each is a module in `formats` with a `FORMAT`; nothing else lists them."""

import io
import pkgutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from functools import cache, cached_property
from importlib import import_module
from typing import Any

from bisper.building.edges import Edges, require_choice
from bisper.errors import BisperError
from bisper.readers.foreign import refuse_foreign
from bisper.readers.options import Options
from bisper.readers.source import Source
from bisper.readers.tables.sniffing import Sample, sniff
from bisper.readers.text import Text, detect_utf16_or_utf32

TABLE_SHAPES = ("edges", "matrix", "adjlist", "sif", "edge_index")
_START_BYTES = 2**16


class File:
    """A source with its options, and the views of its start that formats are told by."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.options = source, options
        self.start = source.open().read(_START_BYTES)

    @cached_property
    def opening(self) -> str:
        """Return the start as text, from its first letter. Empty for a binary file."""
        encoding = self.options.encoding or detect_utf16_or_utf32(self.start[:4096])
        if encoding is None and 0 in self.start[:4096]:
            return ""
        text = self.start.decode(encoding or "utf-8", "ignore").lstrip("\ufeff \t\r\n")
        return text.replace("\r\n", "\n").replace("\r", "\n") or "\n"

    @cached_property
    def text(self) -> Text:
        return self.open_text()

    def open_text(self) -> Text:
        """Return the text from its start, for a further pass."""
        return Text(self.source.open(), self.options.encoding)

    @cached_property
    def sample(self) -> Sample:
        return sniff(self.text, self.options)

    def as_table(self, text: str, **options: Any) -> "File":
        """Return a file of tab-separated text, to which this one was converted, with the same options."""
        source = Source(io.BytesIO(text.encode()), None, ExitStack())
        return File(source, replace(self.options, separator="tab", encoding="utf-8", **options))

    def first_line(self, *skipped: str) -> str:
        return next((line for _, line in self.text.head.filled_lines(skipped)), "")

    @property
    def notes(self) -> list[str]:
        """Return the notes about the encoding, if the file was read as text."""
        return self.text.notes if "text" in vars(self) else []


class Sign(IntEnum):
    """The kinds of evidence that identify a format. The stronger ones are tried first."""

    MAGIC_BYTES = auto()
    ZERO_BYTES = auto()
    MARKUP = auto()
    FIRST_LINES = auto()
    NAME = auto()
    PATTERN = auto()


@dataclass(frozen=True)
class Format:
    name: str  # for --format
    read: Callable[[File], Edges]
    sign: Sign = Sign.PATTERN
    claims: Callable[[File], Any] = lambda _: False
    takes: tuple[str, ...] = ()  # of the options that only some formats have a use for
    holds_tables: bool = False  # so that --format may name the shape of what is inside


@cache
def formats() -> dict[str, Format]:
    package = import_module("bisper.readers.formats")
    modules = [import_module(f"{package.__name__}.{found.name}") for found in pkgutil.iter_modules(package.__path__)]
    return {module.FORMAT.name: module.FORMAT for module in modules}


def read_edges(file: File) -> Edges:
    edges = read_as(_choose(file), file)
    edges.notes[:0] = file.notes
    edges.format = ", ".join([edges.format, *reversed(file.source.layers)])
    return edges


def read_as(name: str, file: File) -> Edges:
    file.options.require_only(formats()[name].takes, f"the format {name}")
    return formats()[name].read(file)


def _choose(file: File) -> str:
    def claimant(*signs: Sign) -> Format | None:
        return next(
            (each for sign in signs for each in formats().values() if each.sign is sign and each.claims(file)), None
        )

    named = file.options.format
    require_choice("format", named, sorted(formats()))
    container = claimant(Sign.MAGIC_BYTES)
    if named and not (named in TABLE_SHAPES and container and container.holds_tables):
        return named
    if container:
        return container.name
    refuse_foreign(file.start, file.opening, file.source.suffix)
    found = claimant(*list(Sign)[1:])
    return found.name if found else "edges"


@contextmanager
def library(module: str, kind: str) -> Iterator[Any]:
    """Import an optional library that parses `kind`. Whatever it raises on a malformed file becomes one message."""
    package = module.partition(".")[0]
    try:
        imported = import_module(module)
    except ImportError:
        raise BisperError(f"reading {kind} needs {package}. Install it with: pip install {package}") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield imported
    except (MemoryError, BisperError):
        raise
    except RecursionError:
        raise BisperError(f"this {kind} is nested too deeply to be a graph. Export it again") from None
    except Exception as cause:
        raise BisperError(f"this {kind} is malformed or cut off ({str(cause)[:200]}). Export it again") from cause
