"""What the harness needs of a method that runs in a process of its own."""

from pathlib import Path
from typing import Any, Protocol

from bisper.algorithm import Prepared
from bisper.graph import Graph


class Started(Prepared, Protocol):
    """The running process. A time limit cannot interrupt one of its queries without ending it."""

    startup_seconds: float
    own_seconds: float | None  # of the last query, if the process timed it

    def usage(self) -> tuple[int, float]:
        """Return its peak resident bytes and its processor seconds so far."""
        ...

    def close(self) -> None: ...


class Launcher(Protocol):
    """Such an algorithm returns this from `_launcher_(folders)`, given the folders in which to look for files."""

    parameters: dict[str, Any]
    unused: list[str]  # the placeholders that its command lacks
    invocation: Any  # JSON that says how it is called, whatever its parameters
    files: list[Path]
    parameter_files: dict[str, Path]  # those of them that a parameter chooses, by the word that names each

    def start(self, graph: Graph, log: Path | None, limit: float) -> Started:
        """Start it in the last of the folders, and wait at most `limit` seconds until it is ready."""
        ...
