"""Downloads of gzip archives that resume where they broke off, within a run and between runs."""

import http.client
import os
import time
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

from tqdm import tqdm

from bisper.errors import BisperError
from bisper.system.storage import StorageError

_TIMEOUT_SECONDS = 5
_PAUSE_SECONDS = 0.5
_TRIES_WITHOUT_PROGRESS = 3
_CHUNK_BYTES = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"


class DownloadError(BisperError):
    """Trying again at once would not help."""


class _BrokenTransferError(Exception):
    """Worth another try."""


def offline() -> bool:
    return os.environ.get("BISPER_OFFLINE", "").lower() not in ("", "0", "false", "no")


def download(url: str, path: Path) -> None:
    """`path` appears only when the whole archive has arrived. The caller holds the lock on it."""
    if offline():
        raise DownloadError("BISPER_OFFLINE forbids downloads")
    part = path.with_name(path.name + ".part")
    furthest, tries = _size(part), 0
    while True:
        try:
            _fetch_rest(url, part, first_contact=tries == 0)
            break
        except _BrokenTransferError as error:
            tries = 1 if _size(part) > furthest else tries + 1
            furthest = max(furthest, _size(part))
            if tries >= _TRIES_WITHOUT_PROGRESS:
                raise DownloadError(f"the download keeps breaking off ({error}); the next run resumes it") from error
            time.sleep(_PAUSE_SECONDS * tries)
        except OSError as cause:
            raise StorageError.at(part, cause) from cause
    with part.open("rb") as archive:
        is_archive = archive.read(2) == _GZIP_MAGIC
    if not is_archive:
        part.unlink()
        raise DownloadError("the server sent something other than a gzip archive, perhaps a login or error page")
    part.replace(path)


def _fetch_rest(url: str, part: Path, first_contact: bool) -> None:
    with _connect(url, part, first_contact) as response:
        if response.headers.get_content_type() == "text/html":  # it must not replace the bytes that we have
            raise DownloadError("the server sent a web page in place of the archive")
        start = _size(part) if response.status == http.HTTPStatus.PARTIAL_CONTENT else 0
        length = response.headers.get("Content-Length", "")
        total = start + int(length) if length.isdigit() else None
        with (
            part.open("ab" if start else "wb") as file,
            tqdm(desc=part.stem, total=total, initial=start, unit="B", unit_scale=True, disable=None) as bar,
        ):
            while chunk := _read(response):
                bar.update(file.write(chunk))
    if total is not None and _size(part) < total:
        raise _BrokenTransferError(f"{_size(part):,} of {total:,} bytes arrived")


def _connect(url: str, part: Path, first_contact: bool) -> Any:
    headers = {"Range": f"bytes={_size(part)}-"} if _size(part) else {}
    try:
        return urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=_TIMEOUT_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            part.unlink(missing_ok=True)
        elif error.code < http.HTTPStatus.INTERNAL_SERVER_ERROR:
            raise DownloadError(f"the server answered {error.code} {error.reason}") from error
        raise _BrokenTransferError(f"{error.code} {error.reason}") from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        # A machine with no network should learn so once, not after every retry.
        if first_contact and not isinstance(error, ConnectionResetError):
            raise DownloadError(f"the server cannot be reached ({reason})") from error
        raise _BrokenTransferError(reason) from error


def _read(response: Any) -> bytes:
    try:
        return response.read1(_CHUNK_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise _BrokenTransferError(error) from error


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
