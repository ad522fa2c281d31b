import subprocess
import sys

import numpy as np
import pytest

from bisper.system import cgroups, memory, threads

MIB = 2**20
CACHED = (cgroups.groups, memory._group_limits, threads._quotas)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Lays out a process's control groups as Linux shows them."""

    def lay_out(memberships, mounts, files):
        (tmp_path / "cgroup").write_text(memberships)
        lines = (f"1 1 0:1 {root} {tmp_path / folder} rw - {kind}\n" for root, folder, kind in mounts)
        (tmp_path / "mountinfo").write_text("".join(lines))
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        for function in CACHED:
            function.cache_clear()

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    for name in (*threads._CORE_VARIABLES, "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU"):
        monkeypatch.delenv(name, raising=False)
    yield lay_out
    for function in CACHED:
        function.cache_clear()


def test_a_jobs_limits_some_levels_up_count_and_cached_files_do_not(machine):
    files = {
        "groups/job/memory.max": 200 * MIB,
        "groups/job/memory.current": 150 * MIB,
        "groups/job/memory.stat": f"active_file {30 * MIB}\ninactive_file {70 * MIB}",
        "groups/job/cpu.max": "250000 100000",
        "groups/job/step/memory.max": "max",
        "groups/job/step/cpu.max": "max 100000",
    }
    machine("0::/job/step\n", [("/", "groups", "cgroup2 cgroup2 rw")], files)
    assert (memory.memory_limit(), memory.free_memory(), threads.thread_count(None)) == (200 * MIB, 150 * MIB, 3)


def test_a_container_under_version_1(machine):
    mounts = [("/box", "memory", "cgroup cgroup rw,memory"), ("/box", "cpu", "cgroup cgroup rw,cpu,cpuacct")]
    files = {
        "memory/memory.limit_in_bytes": 100 * MIB,
        "memory/memory.usage_in_bytes": 40 * MIB,
        "cpu/cpu.cfs_quota_us": 200_000,
        "cpu/cpu.cfs_period_us": 100_000,
    }
    machine("4:memory:/box\n3:cpu,cpuacct:/box\n", mounts, files)
    assert (memory.free_memory(), threads.thread_count(None)) == (60 * MIB, 2)


def test_slurm_without_control_groups(machine, monkeypatch):
    machine("", [], {})
    assert threads.thread_count(None) == 64
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "5")
    assert (memory.memory_limit(), threads.thread_count(None)) == (500 * MIB, 5)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
def test_what_is_free_under_ulimit_can_be_allocated_and_no_more():
    code = """
import mmap, resource, psutil
from bisper.system.memory import free_memory
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (200 << 20),) * 2)
free = free_memory()
mmap.mmap(-1, free - (5 << 20)).close()
print("fits", flush=True)
mmap.mmap(-1, free + (5 << 20))
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert result.stdout == "fits\n"
    assert "Cannot allocate memory" in result.stderr


def test_the_threads_of_numpys_blas_can_be_limited():
    code = "import numpy, threadpoolctl; print({pool['user_api'] for pool in threadpoolctl.threadpool_info()})"
    blas = np.show_config("dicts")["Build Dependencies"]["blas"]["name"]
    if "openblas" not in blas:
        pytest.skip(f"{blas} has no pool to limit")
    assert "blas" in subprocess.check_output([sys.executable, "-c", code], text=True)
