"""Checksums of large files, computed again only when the file system says that a file has changed."""

import hashlib
import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from bisper.system.storage import StorageError, cache_folder, write_text

_VERSION = 1
_BLOCK_BYTES = 2**20


def checksum(file: BinaryIO, path: Path, start: int = 0) -> str:
    """The SHA-256 of the open `file` from byte `start` on, remembered under its `path`."""
    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:32]
    memo = cache_folder() / "checksums" / f"{name}.json"
    status = os.fstat(file.fileno())
    identity = {"version": _VERSION, "start": start, "file": _signature(status)}
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(memo.read_bytes())
        if stored["identity"] == identity:
            return str(stored["sha256"])
    _outwait_clock_tick(status)
    digest = hashlib.sha256()
    file.seek(start)
    while block := file.read(_BLOCK_BYTES):
        digest.update(block)
    with suppress(StorageError):
        write_text(memo, json.dumps({"identity": identity, "sha256": digest.hexdigest()}))
    return digest.hexdigest()


def _signature(status: os.stat_result) -> list[int]:
    # Unlike the modification time, the change time cannot be set back.
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def _outwait_clock_tick(status: os.stat_result) -> None:
    """Two writes within one tick of the file system's clock get the same time, so read only after that tick."""
    tick = 2.0 if status.st_ctime_ns % 10**9 == 0 else 0.02
    time.sleep(min(tick, max(0.0, status.st_ctime + tick - time.time())))
