"""The result store: one append-only file of checksummed records for each cell. docs/results.md has the format."""

import json
import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from io import RawIOBase
from pathlib import Path
from typing import Any

from filelock import FileLock

from bisper.errors import BisperError
from bisper.system.storage import StorageError

FORMAT_VERSION = 1

Record = dict[str, Any]
_ASIDES = ("request", "usage")  # records that may follow the end of an attempt

_log = logging.getLogger(__name__)


@dataclass
class StoredCell:
    """The records of a cell's file, as far as they are sound."""

    path: Path
    records: list[Record] = field(default_factory=list)
    sound_bytes: int = 0
    checksum: int = 0
    damaged: bool = False  # a line fails its checksum; an unfinished last line is no damage

    @classmethod
    def read(cls, path: Path) -> "StoredCell":
        cell = cls(path)
        try:
            lines = path.read_bytes().split(b"\n")[:-1]
        except (FileNotFoundError, NotADirectoryError):
            return cell
        except OSError as cause:
            raise BisperError(f"cannot read {path}: {cause.strerror}. Check its permissions.") from cause
        for line in lines:
            text = line[9:]
            if line + b"\n" != cell._line(text):
                cell.damaged = True
                break
            cell._accept(text)
        if cell.records and cell.header["format_version"] != FORMAT_VERSION:
            raise BisperError(
                f"{path} has format version {cell.header['format_version']}, and this release reads version "
                f"{FORMAT_VERSION}. Upgrade bisper, or choose another folder with out=DIR."
            )
        return cell

    @property
    def header(self) -> Record:
        return self.records[0]

    @property
    def rows(self) -> list[Record]:
        return self.all("query")

    def all(self, kind: str) -> list[Record]:
        return [record for record in self.records if record["kind"] == kind]

    def last(self, kind: str) -> Record:
        """Empty if there is none."""
        return next((record for record in reversed(self.records) if record["kind"] == kind), {})

    @property
    def stop(self) -> Record:
        """Why the last attempt ended early. Empty if it finished, was interrupted or is still running."""
        last = next((record for record in reversed(self.records) if record["kind"] not in _ASIDES), {})
        return last if last.get("kind") == "stop" else {}

    @property
    def status(self) -> str:
        if not self.last("request"):
            return "new"
        if len(self.rows) == self.header["planned_queries"]:
            return "complete"
        return self.stop.get("status", "partial")

    @property
    def cause(self) -> str:
        if self.status == "complete":
            return ""
        return "the rest of its file in cells/ is damaged" if self.damaged else self.stop.get("cause", "interrupted")

    @property
    def wall_times(self) -> list[float]:
        """The queries' seconds by the harness's clock. A row has `wall_seconds` only if its program timed itself."""
        return [row["wall_seconds" if "wall_seconds" in row else "seconds"] for row in self.rows]

    @property
    def code_hashes(self) -> list[str]:
        """The versions of the method's code that its attempts found, or else the one that was planned."""
        planned = self.last("request")["method"]["code_hash"]
        return sorted({attempt.get("code_hash", planned) for attempt in self.all("attempt")} or {planned})

    @property
    def met_other_code(self) -> bool:
        """Whether a file of the method changed between planning and an attempt, so that the key misnames its rows."""
        return self.status != "new" and self.code_hashes != [self.last("request")["method"]["code_hash"]]

    @property
    def precedence(self) -> tuple[int, str]:
        """Among the cells of one setting, the greatest stands."""
        request = self.last("request")
        return request.get("generation", 0), request.get("time", "")

    def _line(self, text: bytes) -> bytes:
        # Each checksum goes on from the one before, so a lost or moved line is noticed too.
        return b"%08x %s\n" % (zlib.crc32(text, self.checksum), text)

    def _accept(self, text: bytes) -> None:
        self.records.append(json.loads(text))
        self.checksum = zlib.crc32(text, self.checksum)
        self.sound_bytes += len(text) + 10


@dataclass
class CellWriter:
    stored: StoredCell
    file: RawIOBase
    is_sound: bool = True  # false once an append was broken off

    def append(self, kind: str, **fields: Any) -> None:
        """The record is with the operating system on return, so it outlives the process."""
        now = datetime.now(UTC).isoformat(timespec="microseconds")
        text = json.dumps({"kind": kind, "time": now, **fields}, separators=(",", ":")).encode()
        unwritten, self.is_sound = self.stored._line(text), False
        with _writing(self.stored.path):
            while unwritten:
                unwritten = unwritten[self.file.write(unwritten) :]
        self.stored._accept(text)
        self.is_sound = True


@dataclass(frozen=True)
class Store:
    folder: Path

    @property
    def cells_folder(self) -> Path:
        return self.folder / "cells"

    def create(self) -> None:
        with _writing(self.folder):
            if not self.cells_folder.is_dir() and any(self.folder.glob("summary.csv")):
                raise BisperError(
                    f"{self.folder} has a summary.csv but no folder cells/, so a run would overwrite those results. "
                    "Choose another folder with out=DIR."
                )
            self.cells_folder.mkdir(parents=True, exist_ok=True)

    def read(self, key: str) -> StoredCell:
        return StoredCell.read(self.cells_folder / f"{key}.log")

    def latest_run(self, key: str) -> int:
        """Return the number of the last run that has a file. The key of a later run is the first one's with -NUMBER."""
        numbers = (path.stem.removeprefix(f"{key}-") for path in self.cells_folder.glob(f"{key}-*.log"))
        return max(map(int, filter(str.isdecimal, numbers)), default=1)

    def program_log(self, key: str) -> Path:
        return self.folder / "logs" / f"{key}.log"

    def cells(self, setting: str = "*") -> list[StoredCell]:
        """The cells of one setting, or of all, under every version of the code."""
        return [StoredCell.read(path) for path in sorted(self.cells_folder.glob(f"{setting}-*.log"))]

    @contextmanager
    def writer(self, key: str, *, wait: bool) -> Iterator[CellWriter]:
        """The sole right to add to a cell. Raises filelock.Timeout if another run has it, unless told to wait."""
        path = self.cells_folder / f"{key}.log"
        lock = FileLock(self.cells_folder / "locks" / key, blocking=wait)
        with _writing(path):
            path.parent.joinpath("locks").mkdir(parents=True, exist_ok=True)
            lock.acquire()
        try:
            stored = self.read(key)
            with _writing(path):
                file = path.open("ab", buffering=0)
            with file:
                with _writing(path):
                    file.truncate(stored.sound_bytes)
                if stored.damaged:
                    _log.warning("%s is damaged, so the cell resumes from its last intact record.", path)
                stored.damaged = False
                yield CellWriter(stored, file)
                with _writing(path):
                    os.fsync(file.fileno())
        finally:
            lock.release()


def standing(cells: list[StoredCell]) -> list[StoredCell]:
    """The cell that was asked for last in each setting, in the order in which they were first run."""
    newest = {
        cell.header["setting"]: cell for cell in sorted(cells, key=lambda c: c.precedence) if cell.status != "new"
    }
    return sorted(newest.values(), key=lambda cell: (cell.header["time"], cell.path))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except TimeoutError:
        raise
    except OSError as cause:
        raise StorageError.at(path, cause) from cause
