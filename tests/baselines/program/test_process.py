import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from baselines.program.process import EndedError, Process
from bisper import BisperError

# The daemon has a session of its own, and its parent has ended before anyone could see the two together.
PROGRAM = """
import os, signal, sys, time
if os.fork() == 0:
    os.setsid()
    if daemon := os.fork():
        os.write(1, f"{daemon}{os.linesep}".encode())
    else:
        time.sleep(60)
    os._exit(0)
os.wait()
sys.stdin.readline()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
@pytest.mark.parametrize(
    ("last_line", "ending"),
    [
        ("sys.exit(0)", "ended with status 0"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "was killed by SIGKILL"),
        ("os.killpg(0, signal.SIGTERM)", "was killed by SIGTERM"),
    ],
)
def test_descendants_that_left_the_group_end_and_no_other_process_does(tmp_path, last_line, ending):
    process = Process([sys.executable, "-S", "-c", PROGRAM + last_line], tmp_path, None)
    daemon = psutil.Process(int(process.read_line(30)))
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        try:
            process.write(b"\n")
            with pytest.raises(EndedError):
                while True:
                    process.read_line(0.05)
            assert process.ending().startswith(ending)
            process.close(politely=True)
            assert not daemon.is_running() and bystander.poll() is None
        finally:
            with suppress(psutil.Error):
                daemon.kill()


def test_a_file_that_the_system_cannot_run_gets_one_message(tmp_path):
    (script := tmp_path / "script").write_text("#!/bin/sh\r\n")
    script.chmod(0o755)
    with pytest.raises(BisperError, match=r"cannot start .*script: No such file.*Windows line ending"):
        Process([str(script)], tmp_path, None)
