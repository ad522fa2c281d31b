"""Where derived files go, and how any file is written without ever being seen half done."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from bisper.errors import BisperError


class StorageError(BisperError):
    """A file could not be written."""

    @classmethod
    def at(cls, path: Path, cause: OSError) -> "StorageError":
        way_out = "set BISPER_CACHE to" if path.is_relative_to(cache_folder()) else "choose"
        return cls(f"cannot write {path}: {cause.strerror or cause}. Make room, or {way_out} a writable folder.")


def cache_folder() -> Path:
    """The folder for downloads and derived files. It may not exist yet."""
    return Path(os.environ.get("BISPER_CACHE") or user_cache_path("bisper")).expanduser().absolute()


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix. It replaces `path` if the block ends without an error."""
    scratch = path.with_name(f".{path.stem}.{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as cause:
        raise StorageError.at(path, cause) from cause
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the right to make `path`, so that processes which all need it make it once."""
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as cause:
        raise StorageError.at(path, cause) from cause
    try:
        yield
    finally:
        lock.release()
