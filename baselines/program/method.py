"""The `_target_` of a method that is a program."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from baselines.program.command import GRAPH, Command
from baselines.program.graph_file import FORMATS, graph_file, require_writable
from baselines.program.queries import ProgramQueries
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.parameters import one_of, walk_length


class Program:
    """A method that runs as a process of its own, and answers queries on its standard input and output.

    Parameters
    ----------
    command : list of str
        The program and its arguments. No shell is involved. `{graph}` stands for the graph's file, and any other
        `{name}` for that parameter's value.
    graph_format : {"text", "bin"}
        An edge list, or the `-compressed_sorted.bin` of BiSPER's authors.
    **parameters
        Numbers or text. With an integer `length`, the program is scored against the truncated resistance.

    Raises
    ------
    BisperError
        If the command is not a list of words, or a placeholder has no value.
    """

    def __init__(self, command: Sequence[str], graph_format: str = "text", **parameters: Any) -> None:
        if os.name != "posix":
            raise BisperError("programs run as methods on Linux and macOS only. On Windows, use WSL.")
        if "length" in parameters:
            parameters["length"] = walk_length("length", parameters["length"])
        self.length = parameters.get("length")
        self._command = Command.checked(command, parameters)
        self._graph_format = one_of(*FORMATS)("graph_format", graph_format)

    def require_applicable(self, graph: Graph) -> None:
        """Raise BisperError if the graph's file cannot hold `graph`."""
        require_writable(graph, self._graph_format)

    def prepare(self, graph: Graph) -> ProgramQueries:
        """Start the program in the working folder, and wait until it is ready.

        Parameters
        ----------
        graph : Graph
            The graph that the program reads.

        Returns
        -------
        ProgramQueries
            It has `query(s, t, seed)`, and `close()`, which ends the program.
        """
        return self._launcher_([Path.cwd()]).start(graph, None, math.inf)

    def _launcher_(self, folders: Sequence[Path]) -> "Launcher":
        return Launcher(self._command, self._graph_format, folders)


class Launcher:
    """A program as the harness sees it, with the folders in which its files are looked for."""

    def __init__(self, command: Command, graph_format: str, folders: Sequence[Path]) -> None:
        self._command, self._graph_format, self._folders = command, graph_format, folders
        self.parameters = dict(command.parameters)
        self.unused = sorted({GRAPH, *command.parameters} - command.placeholders - {"length"})
        self.invocation = [command.words, graph_format]
        self.files = command.files(folders)
        self.parameter_files = command.parameter_files(folders)

    def start(self, graph: Graph, log: Path | None, limit: float) -> ProgramQueries:
        arguments = self._command.arguments(self._folders, graph_file(graph, self._graph_format))
        return ProgramQueries(arguments, self._folders[-1], log, limit)
