"""What `bisper query` and `bisper info` do."""

import io
import sys
import warnings
from argparse import Namespace
from dataclasses import fields

import numpy as np
from numba.core import event

from bisper.accuracy import Accuracy
from bisper.api.request import Request
from bisper.cli.output import output_path, write_table
from bisper.errors import BisperError, BisperWarning
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.readers.loading import load
from bisper.readers.options import Options
from bisper.readers.pairs import read_pair_ranks


def _note(text: str) -> None:
    print(f"bisper: {text}", file=sys.stderr)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            _note("compiling kernels for this machine. It takes up to a minute, and later runs reuse them.")

    def on_end(self, _: event.Event) -> None:
        pass


def run(options: Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with event.install_listener("numba:compile", _CompileNotice()):
        (_query if options.command == "query" else _info)(options)


def _load(options: Namespace) -> Graph:
    with warnings.catch_warnings(action="ignore", category=BisperWarning):  # the commands print all notes
        return load(options.graph, **{field.name: getattr(options, field.name) for field in fields(Options)})


def _query(options: Namespace) -> None:
    if len(options.nodes) != (2 if options.pairs is None else 0):
        raise BisperError("give either two nodes, as in `bisper query GRAPH S T`, or --pairs FILE")
    if options.graph == options.pairs == "-":
        raise BisperError("the graph and the pairs cannot both come from standard input. Put one of them in a file")
    length = int(options.length) if options.length and options.length.isdecimal() else options.length
    accuracy = Accuracy(options.eps, options.rtol)
    request = Request(accuracy, length, options.method, options.p_f, options.seed, options.threads)
    out = output_path(options.out, (options.graph, options.pairs))
    graph = _load(options)
    for note in graph.notes:
        _note(note)
    if options.pairs is None:
        ranks = graph.ranks(options.nodes).reshape(1, 2)
    else:
        ranks = read_pair_ranks(options.pairs, graph, Options(encoding=options.encoding))
    estimates = request.answer(graph, graph.node_of_rank[ranks].astype(np.int64))
    _note(f"method {estimates.method}; {estimates.note}")
    sources, targets = graph.labels[ranks.T].tolist()
    rows = zip(sources, targets, estimates.value.tolist(), estimates.error_bound.tolist(), strict=True)
    write_table(["source", "target", "resistance", "error_bound"], rows, out)


def _info(options: Namespace) -> None:
    graph = _load(options)
    components, degrees, weights = components_of(graph), graph.degrees, graph.weights
    sizes = np.bincount(components.of_node)
    facts = {
        "format": graph.format,
        "nodes": graph.node_count,
        **({"labels": len(graph.labels)} if len(graph.labels) > graph.node_count else {}),
        "edges": graph.edge_count,
        "weights": "none" if weights is None else f"conductances from {weights.min():g} to {weights.max():g}",
        "degrees": f"min {degrees.min()}, mean {degrees.mean():.2f}, max {degrees.max()}",
        "components": len(sizes),
        "largest component": f"{sizes.max()} nodes",
        "isolated nodes": np.count_nonzero(degrees == 0),
        "bipartite": "yes" if components.side[degrees > 0].all() else "no",
    }
    for name, fact in [*facts.items(), *(("note", note) for note in graph.notes)]:
        print(f"{name}: {fact}")
