"""What each command does."""

import io
import logging
import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

import numpy as np

from bisper import circuitscape
from bisper.accuracy import Accuracy
from bisper.api import Estimate, Estimates, betweenness, edge_betweenness, load, measures, prepare
from bisper.api.calls import public
from bisper.api.components import warn_of_separate_terminals
from bisper.api.estimates import ALL_CERTAIN, estimates_of, guarantee
from bisper.api.groups import among_groups, between_groups
from bisper.api.pairs import between_labels
from bisper.bounded import Bounded
from bisper.cli.maps import is_map, require_mappable, write_map
from bisper.cli.output import output_path, write_edges, write_table
from bisper.errors import BisperError, BisperWarning
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.measures.currents import Map, combined_currents
from bisper.measures.inverse_model import edges_of
from bisper.messages import for_the_command
from bisper.readers.focal import read_focal_nodes
from bisper.readers.options import Options
from bisper.readers.pairs import read_focal_pairs, read_pair_ranks
from bisper.readers.rasters.classes import classes_of
from bisper.request import Request
from bisper.solver.cache import kept_factorization
from bisper.system.progress import showing_progress

_ROWS_AT_ONCE = 1 << 16
_MEASURES: dict[str, Callable[..., Estimate | Estimates]] = {
    "kirchhoff": measures.kirchhoff_index,
    "kemeny": measures.kemeny_constant,
    "closeness": measures.closeness,
    "betweenness": betweenness,
    "edge-betweenness": edge_betweenness,
}


def _note(note: object) -> None:
    print(f"bisper: {for_the_command(note)}", file=sys.stderr)


@contextmanager
def _notes_on_stderr() -> Iterator[None]:
    """Print the library's warnings and log messages as the command's own notes."""
    handler, logger = logging.StreamHandler(), logging.getLogger("bisper")
    handler.setFormatter(logging.Formatter("bisper: %(message)s"))
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(action="always", category=BisperWarning):
            warnings.showwarning = lambda message, *_, **__: _note(message)
            yield
    finally:
        logger.removeHandler(handler)


@public
def run(options: Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    commands = {
        "query": _query,
        "currents": _currents,
        "circuitscape": _circuitscape,
        "measure": _measure,
        "sparsify": _sparsify,
        "prepare": _prepare,
        "info": _info,
    }
    with _notes_on_stderr():
        commands[options.command](options)


def _inputs(options: Namespace) -> list[str | None]:
    """Return the files that the command reads, of which at most one may be standard input."""
    inputs = [getattr(options, name, None) for name in ("graph", "pairs", "among", "classes")]
    if inputs.count("-") > 1:
        raise BisperError("two inputs cannot both come from standard input. Put one of them in a file")
    return inputs


def _load(options: Namespace) -> Graph:
    given = {field.name: getattr(options, field.name) for field in fields(Options)}
    given["classes"] = classes_of(options.classes)  # Its warnings are no notes of the graph, and must not be ignored.
    with warnings.catch_warnings(action="ignore", category=BisperWarning):  # The commands print all of the notes.
        graph = load(options.graph, **given)
    return graph.largest_component() if options.component else graph


def _load_aloud(options: Namespace) -> Graph:
    graph = _load(options)
    for note in graph.notes:
        _note(note)
    return graph


def _request(options: Namespace, length: Any = None, method: str = "auto") -> Request:
    return Request(
        Accuracy(options.eps, options.rtol), options.p_f, options.seed, options.threads, None, length, method
    )


def _keywords(request: Request) -> dict[str, Any]:
    accuracy = request.accuracy
    return {
        "eps": accuracy.eps,
        "rtol": accuracy.rtol,
        "p_f": request.p_f,
        "seed": request.seed,
        "threads": request.threads,
    }


def _query(options: Namespace) -> None:
    asked = [options.nodes or None, options.pairs or options.among, options.origin, options.edges or None]
    if sum(way is not None for way in asked) != 1 or len(options.nodes) not in (0, 2):
        ways = "--pairs FILE, --among FILE, --from S or --edges"
        raise BisperError(f"give either two nodes, as in `bisper query GRAPH S T`, or one of {ways}")
    if (options.among or not (options.nodes or options.pairs)) and (
        options.length or options.method not in ("auto", "solver")
    ):
        raise BisperError("--length and --method are for S T and --pairs. Leave them out, or list the pairs in a file")
    length = int(options.length) if options.length and options.length.isdecimal() else options.length
    request = _request(options, length, options.method)
    out = output_path(options.out, _inputs(options))
    graph = _load_aloud(options)
    if options.among is not None and options.pairs is not None:
        estimates = _focal_pairs(options, request, graph)
        rows = _rows(*np.asarray(estimates.pairs).T, estimates.value, estimates.error_bound)
    elif options.among is not None:
        estimates = among_groups(graph, *read_focal_nodes(options.among, graph, options.encoding), request)
        rows = _upper_triangle(estimates)
    else:
        estimates = _listed_pairs(options, request, graph)
        rows = _rows(*np.asarray(estimates.pairs).T, estimates.value, estimates.error_bound)
    _note(f"method {estimates.method}; {estimates.note}")
    write_table(["source", "target", "resistance", "error_bound"], rows, out)


def _focal_pairs(options: Namespace, request: Request, graph: Graph) -> Estimates:
    """An id without nodes is infinitely far from the others."""
    names, groups = read_focal_nodes(options.among, graph, options.encoding)
    pairs = read_focal_pairs(options.pairs, names, options.encoding)
    found = Bounded.certainly(np.where(pairs[:, 0] == pairs[:, 1], 0.0, np.inf))
    if len(places := np.flatnonzero(np.array(list(map(len, groups)))[pairs].all(axis=1))):
        solved = between_groups(graph, [groups[end] for end in pairs[places].ravel()], request)
        found.put(places, Bounded(solved.value, solved.error_bound, solved.certain))
    return estimates_of(found, request, pairs=names[pairs])


def _listed_pairs(options: Namespace, request: Request, graph: Graph) -> Estimates:
    if options.edges:
        return measures.edge_resistances(graph, **_keywords(request))
    if options.origin is not None:
        sources = graph.labels[graph.ranks([options.origin])].repeat(len(graph.labels))
        estimates = measures.resistances_from(graph, options.origin, **_keywords(request))
        return replace(estimates, pairs=np.column_stack([sources, graph.labels]))
    if options.pairs is None:
        ranks = graph.ranks(options.nodes).reshape(1, 2)
    else:
        ranks = read_pair_ranks(options.pairs, graph, Options(encoding=options.encoding))
    return between_labels(graph, ranks, request)


def _rows(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        yield from zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns), strict=True)


def _upper_triangle(matrix: Estimates) -> Iterator[tuple[Any, ...]]:
    labels = np.asarray(matrix.labels)
    for row, source in enumerate(labels.tolist()):
        later = (array[row + 1 :] for array in (labels, matrix.value[row], matrix.error_bound[row]))
        yield from ((source, *rest) for rest in _rows(*later))


def _circuitscape(options: Namespace) -> None:
    written = circuitscape.run(options.job, threads=options.threads)
    _note(f"wrote {len(written):,} files to {written[0].parent}")


def _currents(options: Namespace) -> None:
    request, out = _request(options), output_path(options.out, _inputs(options), is_table=False)
    map_path = out if is_map(out, options.edges) else None
    graph = _load_aloud(options)
    if map_path:
        require_mappable(map_path, graph)
    names, groups = read_focal_nodes(options.among, graph, options.encoding)
    if len(groups) < 2:
        raise BisperError(f"{options.among}: a current needs at least two terminals. List more of them")
    pairs = None if options.pairs is None else read_focal_pairs(options.pairs, names, options.encoding)
    warn_of_separate_terminals(graph, groups, pairs)
    with showing_progress(0, request.progress):
        found = combined_currents(graph, groups, pairs, [Map(options.edges, options.combine)], request).maps[0]
        if map_path:
            count = math.comb(len(groups), 2) if pairs is None else len(pairs)
            write_map(map_path, graph, found.value[graph.node_of_rank], (names, groups), count, options.combine)
    if not found.value.any():
        _note("no current flows, since no pair has two separate terminals with a path between them")
    _note(f"method solver; {ALL_CERTAIN}, and the largest is {found.bound.max(initial=0.0):.1e} A")
    if options.edges:
        order, ranks = measures.edges_by_rank(graph)
        rows = _rows(*graph.labels[ranks].T, *found.at(order)[:2])
        write_table(["source", "target", "current", "error_bound"], rows, out)
    elif not map_path:
        write_table(["node", "current", "error_bound"], _rows(graph.labels, *found.at(graph.node_of_rank)[:2]), out)


def _measure(options: Namespace) -> None:
    request, out = _request(options), output_path(options.out, _inputs(options))
    graph = _load_aloud(options)
    found = _MEASURES[options.measure](graph, **_keywords(request))
    if isinstance(found, Estimate):
        names, rows = ["measure"], iter([(options.measure, found.value, found.error_bound)])
    elif found.pairs is None:
        names, rows = ["node"], _rows(graph.labels, found.value, found.error_bound)
    else:
        names, rows = ["source", "target"], _rows(*found.pairs.T, found.value, found.error_bound)
    _note(f"method {found.method}; {guarantee(found.method, request)}")
    write_table([*names, "value", "error_bound"], rows, out)


def _sparsify(options: Namespace) -> None:
    request, out = _request(options), output_path(options.out, _inputs(options))
    graph = _load_aloud(options)
    sparse = measures.sparsify(graph, options.edges, **_keywords(request))
    order, ranks = measures.edges_by_rank(sparse)
    # A label that shares its node gets a short to the node's first label. A node without edges gets a loop.
    first_ranks = sparse.rank_of_node[sparse.node_of_rank]
    is_first = first_ranks == np.arange(len(first_ranks))
    extra = np.flatnonzero(~is_first | (sparse.degrees[sparse.node_of_rank] == 0))
    sources, targets = sparse.labels[np.concatenate([ranks.T, [first_ranks[extra], extra]], axis=1)]
    weights = np.append(edges_of(sparse)[2][order], np.where(is_first[extra], 1.0, np.inf))
    write_edges(_rows(sources, targets, weights), out)
    _note(f"kept {sparse.edge_count:,} of {graph.edge_count:,} edges")


def _prepare(options: Namespace) -> None:
    request = Request(threads=options.threads)
    if (out := output_path(options.out, _inputs(options), is_table=False)) is None:
        raise BisperError("a prepared graph cannot go to standard output. Give --out the name of a file")
    graph = prepare(_load_aloud(options), threads=request.threads)
    graph.save(out)
    _note(f"saved {out}, {out.stat().st_size / 1e6:,.1f} MB: {_preparation(graph)}")


def _preparation(graph: Graph) -> str | None:
    if (factorization := kept_factorization(graph)[0]) is None:
        return None
    if factorization.is_complete:
        return f"a complete factor with {len(factorization.factor.multipliers):,} entries"
    return f"iteration on a core of {len(factorization.core.nodes):,} nodes"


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
        **({"prepared": preparation} if (preparation := _preparation(graph)) else {}),
    }
    for name, fact in [*facts.items(), *(("note", for_the_command(note)) for note in graph.notes)]:
        print(f"{name}: {fact}")
