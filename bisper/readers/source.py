"""The bytes of a file or of standard input, from under any compression."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath
from typing import Any, BinaryIO

from bisper.building.limits import TooLargeError, scratch_folder
from bisper.errors import BisperError
from bisper.messages import message_of
from bisper.system.storage import StorageError

_DECOMPRESSORS: dict[str, tuple[bytes, Callable[[BinaryIO], Any]]] = {
    "gz": (rb"\x1f\x8b\x08", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_MAX_LAYERS = 3
WORKBOOK = "xl/workbook.xml"
_ARCHIVE_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.DS_Store$|readme[^/]*$)|/$", re.IGNORECASE)
# zipfile raises NotImplementedError where damage has changed a version number.
_BROKEN_ARCHIVE = (EOFError, NotImplementedError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


class LineError(BisperError):
    def __init__(self, number: int, cause: object) -> None:
        super().__init__(f"line {number}: " + message_of(cause))


class Source:
    """A file that can be read from its start again and again."""

    def __init__(self, file: BinaryIO, path: Path | None, cleanup: ExitStack) -> None:
        self.file = file
        self.path = path  # None for a pipe
        self.size = file.seek(0, os.SEEK_END)
        self.name = ""  # in lower case, without the suffixes of compression; set by `open`
        self.layers: list[str] = []  # of compression, outermost first; set by `open`
        self._cleanup = cleanup

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix

    def open(self) -> BinaryIO:
        """Return the content. A stream that an earlier call returned is no longer valid."""
        stream, self.name, self.layers = self.file, self.path.name.lower() if self.path else "", []
        while len(self.layers) <= _MAX_LAYERS:
            stream.seek(0)
            magic = stream.read(16)
            stream.seek(0)
            inner = self._zip_member(stream) if magic.startswith(b"PK\x03\x04") else self._decompressed(stream, magic)
            if inner is None:
                return stream
            stream = self._cleanup.enter_context(inner)
        raise BisperError("the file is compressed many times over. Unpack it first")

    def _decompressed(self, stream: BinaryIO, magic: bytes) -> Any:
        for kind, (pattern, decompressor) in _DECOMPRESSORS.items():
            if re.match(pattern, magic):
                self.layers.append(kind)
                self.name = self.name.removesuffix(f".{kind}")
                return decompressor(stream)
        return None

    def _zip_member(self, stream: BinaryIO) -> Any:
        """Return the one file in a zip archive, or None for numpy's own archives and for workbooks."""
        archive = self._cleanup.enter_context(zipfile.ZipFile(stream))
        members = [name for name in archive.namelist() if not _ARCHIVE_CLUTTER.search(name)]
        if members and (all(name.endswith(".npy") for name in members) or WORKBOOK in members):
            stream.seek(0)
            return None
        if "[Content_Types].xml" in members or "content.xml" in members:
            raise BisperError("this is an office document, but no .xlsx workbook. Save the edges as CSV or .xlsx")
        if len(members) != 1:
            raise BisperError(f"the zip archive holds {len(members)} files, not one. Unpack the one that you mean")
        self.layers.append("zip")
        self.name = PurePath(members[0]).name.lower()
        try:
            return archive.open(members[0])
        except (RuntimeError, NotImplementedError) as cause:
            raise BisperError(f"cannot unpack the zip archive ({cause}). Unpack it first") from cause


@contextmanager
def open_source(path: str | os.PathLike[str]) -> Iterator[Source]:
    """Open a file. Whatever goes wrong while it is read becomes one message that starts with its name."""
    if not isinstance(path, str | os.PathLike):
        raise BisperError(f"expected the path of a file, not {type(path).__name__}")
    is_stdin = os.fspath(path) == "-"
    shown = "standard input" if is_stdin else os.fspath(path)
    try:
        with ExitStack() as cleanup:
            yield _copy_of(sys.stdin.buffer, cleanup) if is_stdin else _open_path(Path(path).expanduser(), cleanup)
    except StorageError:
        raise
    except BisperError as fault:
        raise (TooLargeError if isinstance(fault, TooLargeError) else BisperError)(
            f"{shown}: " + message_of(fault)
        ) from None
    except (*_BROKEN_ARCHIVE, OSError) as cause:
        if isinstance(cause, OSError) and cause.strerror:
            raise BisperError(f"cannot read {shown}: {cause.strerror}") from cause
        raise BisperError(f"{shown}: the archive is cut off or corrupted ({cause}). Fetch it again") from cause
    except MemoryError:
        raise TooLargeError(f"{shown}: memory ran out. Use a larger machine or a part of the graph") from None


def _open_path(path: Path, cleanup: ExitStack) -> Source:
    file = cleanup.enter_context(path.open("rb"))
    mode = os.fstat(file.fileno()).st_mode
    if stat.S_ISREG(mode):
        return Source(file, path, cleanup)
    if stat.S_ISFIFO(mode) or file.isatty():
        return _copy_of(file, cleanup)
    raise BisperError("this is a device, not a file")


def _copy_of(pipe: BinaryIO, cleanup: ExitStack) -> Source:
    folder = scratch_folder()
    try:
        copy = cleanup.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        shutil.copyfileobj(pipe, copy)
        copy.flush()
    except OSError as cause:
        raise StorageError.at(folder, cause) from cause
    return Source(copy, None, cleanup)
