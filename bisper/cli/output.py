"""Tables of results: plain on standard output, and safe for a spreadsheet in a file."""

import csv
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TextIO

from bisper.errors import BisperError
from bisper.system.storage import atomic_path

_RUNS_AS_A_FORMULA = re.compile(r"['\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # in some countries a spreadsheet splits a row at its semicolons


def output_path(name: str | None, inputs: Iterable[str | None], *, is_table: bool = True) -> Path | None:
    """The file to write, checked before any work. None is standard output."""
    if name is None or name == "-":
        return None
    path = Path(name).expanduser().resolve()
    if path.exists() and not path.is_file():
        raise BisperError(f"--out {name} is a folder or a device. Give the name of a file")
    if path in (Path(source).expanduser().resolve() for source in inputs if source):
        raise BisperError(f"--out {name} is also an input, and would be overwritten. Choose another name")
    if is_table and path.suffix.lower() in (
        ".xlsx",
        ".xls",
        ".ods",
        ".parquet",
        ".gz",
        ".zip",
        ".tif",
        ".tiff",
        ".png",
    ):
        raise BisperError(f"--out writes plain CSV, which {path.suffix} would not say. Give the file the suffix .csv")
    return path


def write_table(header: Sequence[str], rows: Iterable[Sequence[Any]], path: Path | None) -> None:
    if path is None:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
        return
    with _opened(path) as file:
        file.write(",".join(header) + "\n")
        file.writelines(",".join(map(_safe_field, row)) + "\n" for row in rows)


def write_edges(rows: Iterable[Sequence[Any]], path: Path | None) -> None:
    """A graph must read back with the same labels, so these are quoted and never changed."""
    with nullcontext(sys.stdout) if path is None else _opened(path) as file:
        file.write("source,target,conductance\n")
        csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        yield file


def _safe_field(value: Any) -> str:
    """Text that would run as a formula gets a leading apostrophe, as does text that starts with one."""
    text = str(value)
    if isinstance(value, str) and _RUNS_AS_A_FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
