"""Tables of results: plain on standard output, and safe for a spreadsheet in a file."""

import csv
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TextIO

from bisper.errors import BisperError
from bisper.system.spreadsheets import safe_field
from bisper.system.storage import atomic_path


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
        file.writelines(",".join(map(_field, row)) + "\n" for row in rows)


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


def _field(value: Any) -> str:
    return str(value) if isinstance(value, int | float) else safe_field(str(value))
