"""The parent of a program, which ends all its descendants when the harness hangs up or dies.

It runs as `keeper.py SOCKET PROGRAM ARGUMENT...`, leads a process group, and needs only the standard library.
It sends the harness a line with an error number or 0 and the time of the start, and later one with the exit status.
"""

import ctypes
import os
import select
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36
# A script may send these to its whole group as it ends, and a scheduler to all the processes of a job.
_SURVIVED = ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2")


def main(harness: int, arguments: list[str]) -> None:
    os.set_inheritable(harness, False)
    if sys.platform == "linux":
        # Orphans then become children of this process, whatever group or session they have moved to.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    signals = _signals_as_bytes()
    start = time.perf_counter()
    try:
        # Python ignores these two signals, and the program would inherit that.
        program = os.posix_spawn(arguments[0], arguments, os.environ, setsigdef=(signal.SIGPIPE, signal.SIGXFSZ))
    except OSError as error:
        _tell(harness, f"{error.errno} {start}")
        return
    try:
        # The harness sees the program close its pipes only if no copy stays open here.
        os.close(0)
        os.close(1)
        _tell(harness, f"0 {start}")
        _watch(harness, signals, program)
    finally:
        _end_descendants()


def _signals_as_bytes() -> int:
    """Return a pipe that gets a byte for each signal. Unlike an ignored signal, a handled one is not inherited."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    survived = [signal.Signals[name] for name in _SURVIVED]
    for number in (signal.SIGCHLD, *(number for number in survived if signal.getsignal(number) != signal.SIG_IGN)):
        signal.signal(number, lambda *_: None)
    return reading


def _watch(harness: int, signals: int, program: int) -> None:
    """Collect the children that end, until the harness hangs up."""
    events = select.poll()
    for source in (harness, signals):
        events.register(source, select.POLLIN)
    while harness not in dict(events.poll()):
        os.read(signals, 1 << 12)
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == program:
                    _tell(harness, str(os.waitstatus_to_exitcode(ended[1])))


def _end_descendants() -> None:
    """End one generation after another, since the children of each become children of this process."""
    while sum(map(_end, _children())):
        pass
    # Where orphans are not adopted, the group is all that can be reached. It includes this process.
    os.killpg(os.getpid(), signal.SIGKILL)


def _children() -> list[int]:
    children = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            if int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                children.append(int(folder.name))
    return children


def _end(child: int) -> bool:
    """Return False for a child that cannot be ended, since it has become another user's."""
    try:
        # Only a child can be waited for, and its number is not reused until then. So no other process is hit.
        if not os.waitpid(child, os.WNOHANG)[0]:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    except OSError:
        return False
    return True


def _tell(harness: int, line: str) -> None:
    with suppress(OSError):
        os.write(harness, f"{line}\n".encode())


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
