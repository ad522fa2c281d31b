"""Finished figures, and their files."""

import io
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from bisper.errors import BisperError
from bisper.system.storage import atomic_path
from plots.figures.look import Look

DEFAULT_FORMATS = ("pdf", "png")
# The files hold no date, so equal results give equal files.
_METADATA: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "png": {"Software": None},
    "svg": {"Date": None},
}
FORMATS = (*_METADATA, "pgf")


@dataclass(frozen=True, eq=False)
class Drawing:
    """A finished figure. `name` is the stem of its files."""

    name: str
    caption: str
    figure: Figure
    look: Look

    def encoded(self, kind: str, dpi: int | None = None) -> bytes:
        """Return the bytes of a file in one of the FORMATS."""
        with self.look.applied():
            if kind == "pgf":
                from plots.figures.pgf import pgf_of  # late, since few need this back end

                return pgf_of(self.figure).encode()
            stream = io.BytesIO()
            try:
                self.figure.savefig(stream, format=kind, dpi=dpi, metadata=_METADATA[kind])
            except RuntimeError as cause:
                raise tex_failure(cause) from cause
            return stream.getvalue()


def tex_failure(cause: RuntimeError) -> BisperError:
    """matplotlib raises RuntimeError when a program that text.usetex needs is missing, or fails."""
    lines = str(cause).splitlines() or [""]
    reason = next((line for line in lines if line.startswith("!")), lines[0])
    return BisperError(f"matplotlib cannot typeset the figure ({reason}). Set text.usetex: False, or use --format pgf.")


def save(drawings: Iterable[Drawing], folder: Path, kinds: Sequence[str] = DEFAULT_FORMATS) -> list[Path]:
    paths = []
    for drawing in drawings:
        for kind in kinds:
            paths.append(folder / f"{drawing.name}.{kind}")
            content = drawing.encoded(kind)
            with atomic_path(paths[-1]) as scratch:
                scratch.write_bytes(content)
    return paths


def log_each_missing_font_once() -> None:
    """matplotlib repeats its warning for each piece of text."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        count = len(seen)
        seen.add(record.getMessage())
        return len(seen) > count

    logging.getLogger("matplotlib.font_manager").filters = [is_new]
