"""A child process that exchanges lines with this one, and that never outlives it."""

import os
import select
import signal
import subprocess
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
# It waits until this process has closed its pipe or has died, and then ends its own process group.
_WATCHDOG = ("/bin/sh", "-c", "read line; kill -s KILL 0")
_HINTS = {"SIGKILL": ", perhaps for lack of memory", "SIGSEGV": " (a segmentation fault)"}


class EndedError(Exception):
    """The program has ended, or has closed one of its pipes."""


class Process:
    """A running program, in a process group of its own.

    A watchdog leads that group, so the program and its children end even if this process is killed.
    """

    def __init__(self, arguments: Sequence[str], folder: Path, log: Path | None) -> None:
        self._unread = b""
        self._family: dict[psutil.Process, float] = {}  # with each member's processor seconds
        self._peak_bytes = 0
        with ExitStack() as resources:
            self._log = resources.enter_context(_opened(log))
            self._log_start = self._log.seek(0, os.SEEK_END)
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            watchdog = subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0, **quiet)  # type: ignore[call-overload]
            resources.enter_context(watchdog)
            self._child = resources.enter_context(_started(arguments, folder, self._log, watchdog.pid))
            resources.callback(_kill, watchdog.pid, self._child, self._family)
            assert self._child.stdin and self._child.stdout
            self._input, self._output = self._child.stdin.fileno(), self._child.stdout.fileno()
            os.set_blocking(self._input, False)
            self._readable = select.poll()
            self._readable.register(self._output, select.POLLIN)
            self._root = psutil.Process(self._child.pid)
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
                has_ended = self._child.poll() is not None and not self._readable.poll(0)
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
        try:
            status = self._child.wait(_SECONDS_TO_END)
        except subprocess.TimeoutExpired:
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
            self.usage()  # finds the children that have left the process group
            if politely and self._child.stdin:
                self._child.stdin.close()
                with suppress(subprocess.TimeoutExpired):
                    self._child.wait(_SECONDS_TO_END)
        finally:
            self._release()

    def _members(self) -> list[psutil.Process]:
        if self._child.returncode is None:
            with suppress(psutil.Error):
                return [self._root, *self._root.children(recursive=True)]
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


def _started(arguments: Sequence[str], folder: Path, log: IO[bytes], group: int) -> subprocess.Popen[bytes]:
    pipe = subprocess.PIPE
    try:
        return subprocess.Popen(arguments, 0, stdin=pipe, stdout=pipe, stderr=log, cwd=folder, process_group=group)
    except OSError as cause:
        raise BisperError(
            f"cannot start {arguments[0]}: {cause.strerror}. Build it for this machine. "
            "A script needs a first line such as #!/usr/bin/env python3, without a Windows line ending."
        ) from cause


def _kill(group: int, child: subprocess.Popen[bytes], family: dict[psutil.Process, float]) -> None:
    """The watchdog has not been waited for yet, so the group's number cannot have passed to another process."""
    with suppress(OSError):
        os.killpg(group, signal.SIGKILL)
    child.kill()
    for member in family:
        with suppress(psutil.Error):
            member.kill()
