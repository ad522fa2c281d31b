"""A child process that exchanges lines with this one, and that never outlives it."""

import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

import psutil

from bisper.errors import BisperError
from bisper.system.memory import resident_memory
from bisper.system.storage import StorageError

_LONGEST_LINE = 1 << 12
_LAST_BYTES, _LAST_LINES, _LAST_CHARACTERS = 1 << 12, 3, 300
_SECONDS_TO_END = 1.0
_SECONDS_TO_CLEAR_UP = 10.0  # a killed process may take a while to give back a large memory
_KEEPER = Path(__file__).with_name("keeper.py")
_HINTS = {"SIGKILL": ", perhaps for lack of memory", "SIGSEGV": " (a segmentation fault)"}


class EndedError(Exception):
    """The program has ended, or has closed one of its pipes."""


class Process:
    """A running program, in a process group of its own.

    A keeper is its parent and leads that group, so the program and its descendants end even if this process is killed.
    """

    def __init__(self, arguments: Sequence[str], folder: Path, log: Path | None) -> None:
        self._unread = b""
        self._family: dict[psutil.Process, float] = {}  # with each member's processor seconds
        self._peak_bytes = 0
        self._status: int | None = None
        with ExitStack() as resources:
            self._log = resources.enter_context(_opened(log))
            self._log_start = self._log.seek(0, os.SEEK_END)
            self._reports, keepers_end = socket.socketpair()
            resources.enter_context(self._reports)
            with keepers_end:
                self._keeper = resources.enter_context(_keeper(arguments, folder, self._log, keepers_end.fileno()))
            resources.callback(_kill, self._keeper, self._reports, self._family)
            self.start = self._started(arguments[0])  # by time.perf_counter, after the keeper's own start
            assert self._keeper.stdin and self._keeper.stdout
            self._input, self._output = self._keeper.stdin.fileno(), self._keeper.stdout.fileno()
            os.set_blocking(self._input, False)
            self._readable = select.poll()
            self._readable.register(self._output, select.POLLIN)
            self._root = psutil.Process(self._keeper.pid)
            self._release = weakref.finalize(self, resources.pop_all().close)

    def write(self, line: bytes) -> None:
        try:
            os.write(self._input, line)
        except (BrokenPipeError, BlockingIOError):
            raise EndedError from None

    def read_line(self, seconds: float) -> bytes | None:
        """Return the next line, or None if none is complete after about `seconds`. A very long one is cut off."""
        if b"\n" not in self._unread:
            has_ended = False
            if not self._readable.poll(1e3 * seconds):
                # A child of the program may keep the pipe open after the program itself has ended.
                has_ended = self._wait(0) is not None and not self._readable.poll(0)
            elif data := os.read(self._output, _LONGEST_LINE):
                self._unread += data
            else:
                has_ended = True
            if has_ended and not self._unread:
                raise EndedError
            if not has_ended and b"\n" not in self._unread and len(self._unread) < _LONGEST_LINE:
                return None
        line, _, self._unread = self._unread.partition(b"\n")
        return line

    @property
    def unfinished_line(self) -> bytes:
        return self._unread

    def usage(self) -> tuple[int, float]:
        """Return the peak resident bytes and the processor seconds of the program, with those of its children."""
        peak = 0
        for member in self._members():
            with suppress(psutil.Error, OSError):
                times = member.cpu_times()
                self._family[member] = times.user + times.system
                peak += resident_memory(member.pid).peak
        self._peak_bytes = max(self._peak_bytes, peak)
        return self._peak_bytes, sum(self._family.values())

    def ending(self) -> str:
        """Say how the program ended, after an EndedError."""
        if (status := self._wait(_SECONDS_TO_END)) is None:
            return "closed its output or stopped reading its input"
        if status >= 0:
            return f"ended with status {status}"
        name = signal.Signals(-status).name if -status in set(signal.Signals) else f"signal {-status}"
        return f"was killed by {name}{_HINTS.get(name, '')}"

    def last_words(self) -> str:
        """Return the last few lines of the program's standard error, as one line."""
        start = max(self._log_start, os.fstat(self._log.fileno()).st_size - _LAST_BYTES)
        lines = [printable(line) for line in os.pread(self._log.fileno(), _LAST_BYTES, start).splitlines()]
        return " | ".join(list(filter(None, lines))[-_LAST_LINES:])[-_LAST_CHARACTERS:]

    def close(self, *, politely: bool) -> None:
        """End the program and its children. If `politely`, it first gets a moment to end when its input closes."""
        if not self._release.alive:
            return
        try:
            self.usage()  # finds the children that have left the process group, for a keeper that cannot
            if politely and self._keeper.stdin:
                self._keeper.stdin.close()
                self._wait(_SECONDS_TO_END)
        finally:
            self._release()

    def _started(self, program: str) -> float:
        """Return the time at which the program started, or raise BisperError if it did not."""
        if not (report := _report(self._reports, None)):
            raise BisperError(
                f"cannot start {program}, since {sys.executable} failed to run {_KEEPER}. Reinstall bisper."
            )
        error, start = report.split()
        if int(error):
            raise _cannot_start(program, os.strerror(int(error)))
        return float(start)

    def _wait(self, seconds: float) -> int | None:
        """Return the program's exit status, or None if it still runs after `seconds`."""
        if self._status is None and (report := _report(self._reports, seconds)) is not None:
            # The keeper leaves without a word only if it is killed, as when the program kills its whole group.
            self._status = int(report or -signal.SIGKILL)
        return self._status

    def _members(self) -> list[psutil.Process]:
        if self._keeper.returncode is None:
            with suppress(psutil.Error):
                return self._root.children(recursive=True)
        return []


def printable(line: bytes) -> str:
    text = line.decode(errors="replace")
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())


def _opened(log: Path | None) -> IO[bytes]:
    if log is None:
        return tempfile.TemporaryFile()
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        return log.open("a+b", buffering=0)
    except OSError as cause:
        raise StorageError.at(log, cause) from cause


def _keeper(arguments: Sequence[str], folder: Path, log: IO[bytes], reports: int) -> subprocess.Popen[bytes]:
    command, pipe = [sys.executable, "-I", "-S", str(_KEEPER), str(reports), *arguments], subprocess.PIPE
    try:
        return subprocess.Popen(
            command, 0, stdin=pipe, stdout=pipe, stderr=log, cwd=folder, process_group=0, pass_fds=[reports]
        )
    except OSError as cause:
        raise _cannot_start(arguments[0], cause.strerror) from cause


def _cannot_start(program: str, cause: str | None) -> BisperError:
    return BisperError(
        f"cannot start {program}: {cause}. Build it for this machine. "
        "A script needs a first line such as #!/usr/bin/env python3, without a Windows line ending."
    )


def _report(reports: socket.socket, seconds: float | None) -> bytes | None:
    """Return the keeper's next line, which is empty if it has ended, or None if none comes within `seconds`."""
    readable = select.poll()
    readable.register(reports, select.POLLIN)
    if not readable.poll(None if seconds is None else 1e3 * seconds):
        return None
    with reports.makefile("rb", buffering=0) as lines:
        return lines.readline()


def _kill(keeper: subprocess.Popen[bytes], reports: socket.socket, family: dict[psutil.Process, float]) -> None:
    """The keeper has not been waited for yet, so the group's number cannot have passed to another process."""
    with suppress(OSError):
        reports.shutdown(socket.SHUT_WR)
        while _report(reports, _SECONDS_TO_CLEAR_UP):
            pass
    with suppress(OSError):
        os.killpg(keeper.pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()
