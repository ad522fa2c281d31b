"""Downloads that resume where they broke off, within a run and between runs."""

import http.client
import logging
import os
import random
import re
import time
import urllib.error
import urllib.request
from contextlib import suppress
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from pathlib import Path
from typing import Any

from tqdm import tqdm

from bisper.errors import BisperError
from bisper.system.storage import StorageError

_FIRST_TIMEOUT_SECONDS = 15  # short, since a firewall that drops packets is found out only by waiting
_TIMEOUT_SECONDS = 60
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1, 60
_LONGEST_RETRY_AFTER_SECONDS = 900
# In a row, without a new byte: half a minute of pauses, or four minutes once the download is under way.
_TRIES_TO_BEGIN, _TRIES_TO_GO_ON = 6, 10
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_CHUNK_BYTES = 1 << 16
_ARCHIVES = {".gz": ("a gzip", b"\x1f\x8b"), ".xz": ("an xz", b"\xfd7")}

_log = logging.getLogger(__name__)


class DownloadError(BisperError):
    """Trying again at once would not help."""


class _BrokenTransferError(Exception):
    """Worth another try, after at least the seconds that the server asked for."""

    def __init__(self, reason: object, retry_after: float = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


def offline() -> bool:
    return os.environ.get("BISPER_OFFLINE", "").lower() not in ("", "0", "false", "no")


def bytes_received(path: Path) -> int:
    """Of a download that broke off."""
    return _size(_part_of(path))


def download(url: str, path: Path, expected_bytes: int | None = None) -> None:
    """`path` appears only when the whole file has arrived. The caller holds the lock on it."""
    if offline():
        raise DownloadError("BISPER_OFFLINE forbids downloads")
    part = _part_of(path)
    furthest, tries = _size(part), 0
    while True:
        try:
            _fetch_rest(url, part, expected_bytes, first_contact=tries == 0)
            break
        except _BrokenTransferError as error:
            tries = 1 if _size(part) > furthest else tries + 1
            furthest = max(furthest, _size(part))
            if tries >= (_TRIES_TO_GO_ON if furthest else _TRIES_TO_BEGIN):
                raise DownloadError(f"the download keeps breaking off ({error}). The next run resumes it") from error
            _pause(error, tries)
        except OSError as cause:
            raise StorageError.at(part, cause) from cause
    kind, magic = _ARCHIVES.get(path.suffix, ("", b""))
    with part.open("rb") as file:
        is_of_its_kind = file.read(len(magic)) == magic
    if not is_of_its_kind:
        part.unlink()
        raise DownloadError(f"the server sent something other than {kind} archive, perhaps a login or error page")
    part.replace(path)


def _pause(error: _BrokenTransferError, tries: int) -> None:
    """Twice as long after each try. The random share keeps a cluster's jobs from all coming back at once."""
    if error.retry_after > _LONGEST_RETRY_AFTER_SECONDS:
        minutes = error.retry_after / 60
        raise DownloadError(
            f"the server answered {error}, and asks to wait {minutes:,.0f} minutes. Repeat the command after that"
        )
    back_off = min(_LONGEST_PAUSE_SECONDS, _FIRST_PAUSE_SECONDS * 2 ** (tries - 1)) * random.uniform(1, 1.25)
    seconds = max(back_off, error.retry_after)
    _log.info("The download broke off (%s). Trying again in %.0f s.", error, seconds)
    time.sleep(seconds)


def _fetch_rest(url: str, part: Path, expected_bytes: int | None, first_contact: bool) -> None:
    try:
        response = _connect(url, part, first_contact)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            raise _refusal(error) from error
        # Nothing lies beyond our bytes: they are the whole file, or they belong to another.
        if _size(part) and _size(part) == _content_range(error.headers, r"\*/(\d+)", expected_bytes):
            return
        part.unlink(missing_ok=True)
        raise _BrokenTransferError("the server's file is shorter than the part that has already arrived") from error
    with response:
        if response.headers.get_content_type() == "text/html":  # it must not replace the bytes that we have
            raise DownloadError("the server sent a web page in place of the file")
        start = _size(part) if response.status == HTTPStatus.PARTIAL_CONTENT else 0
        if start != _content_range(response.headers, r"(\d+)-", start):
            part.unlink(missing_ok=True)
            raise _BrokenTransferError("the server sent the wrong part of the file")
        length = response.headers.get("Content-Length", "")
        total = _content_range(response.headers, r"/(\d+)", start + int(length) if length.isdecimal() else None)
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
    timeout = _FIRST_TIMEOUT_SECONDS if first_contact else _TIMEOUT_SECONDS
    try:
        return urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=timeout)
    except urllib.error.HTTPError:
        raise
    except (urllib.error.URLError, ValueError) as error:
        reason = getattr(error, "reason", error)
        # A machine with no network should learn so once, not after every retry.
        if first_contact and not isinstance(reason, ConnectionResetError):
            raise DownloadError(f"the server cannot be reached ({reason})") from error
        raise _BrokenTransferError(reason) from error
    except (OSError, http.client.HTTPException) as error:  # it took the request, and was slow or hung up
        raise _BrokenTransferError(error) from error


def _refusal(error: urllib.error.HTTPError) -> Exception:
    answer = f"{error.code} {error.reason}"
    if error.code in _BUSY or error.code >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return _BrokenTransferError(answer, _retry_after(error.headers))
    return DownloadError(f"the server answered {answer}")


def _retry_after(headers: Message) -> float:
    """Given in seconds or as a date, which is taken by the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    moment, now = _date(text), _date(headers.get("Date", "")) or datetime.now(UTC)
    return (moment - now).total_seconds() if moment else 0


def _date(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC)
    return None


def _content_range(headers: Message, pattern: str, otherwise: int | None) -> int | None:
    found = re.search(pattern, headers.get("Content-Range", ""))
    return int(found[1]) if found else otherwise


def _read(response: Any) -> bytes:
    try:
        return response.read1(_CHUNK_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise _BrokenTransferError(error) from error


def _part_of(path: Path) -> Path:
    return path.with_name(path.name + ".part")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
