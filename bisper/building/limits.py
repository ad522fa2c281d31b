"""What a graph needs in memory and on disk, and whether this machine has it."""

import shutil
import tempfile
from pathlib import Path

from bisper.errors import BisperError
from bisper.system.memory import memory_limit
from bisper.system.storage import cache_folder

# Two node numbers and a direction bit share one 64-bit sort key.
MAX_NODES = 2**31 - 1
_BYTES_PER_NODE = 64
_SMALL_BYTES = 2**25


class TooLargeError(BisperError):
    """A graph that is past a limit of the format or of this machine."""


def memory_needed(nodes: int, edges: int, weighted: bool = False) -> int:
    """Return the bytes that it takes to build the graph and to hold it."""
    return edges * (24 if weighted else 8) + nodes * _BYTES_PER_NODE


def disk_needed(nodes: int, edges: int, weighted: bool = False) -> int:
    """Return the bytes of scratch files and cache at the peak of a build."""
    return edges * (48 if weighted else 24) + nodes * 24


def require_node_count(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise TooLargeError(f"the graph has {nodes:,} nodes, and the limit is {MAX_NODES:,}. Use a part of it.")


def require_memory(nodes: int, edges: int, weighted: bool = False) -> None:
    require_node_count(nodes)
    needed = memory_needed(nodes, edges, weighted)
    if needed > _SMALL_BYTES and needed > (limit := memory_limit()):
        raise TooLargeError(
            f"a graph of {edges:,} edges needs at least {_gib(needed)} of memory, and this machine allows "
            f"{_gib(limit)}. Use a larger machine or a part of the graph."
        )


def require_memory_and_disk(nodes: int, edges: int, weighted: bool = False, download_bytes: int = 0) -> None:
    """Refuse a graph that cannot be built here, before any work on it."""
    require_memory(nodes, edges, weighted)
    needed = disk_needed(nodes, edges, weighted) + download_bytes
    if needed > _SMALL_BYTES and needed > (free := shutil.disk_usage(folder := scratch_folder()).free):
        raise TooLargeError(
            f"building a graph of {edges:,} edges needs {_gib(needed)} of disk, and {folder} has {_gib(free)} free. "
            "Make room, or set BISPER_CACHE to a folder on a larger disk."
        )


def scratch_folder() -> Path:
    """Return the cache folder if it is writable, since the system's temporary folder is often
    small or held in memory.
    """
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.gettempdir())
    return folder


def _gib(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB"
