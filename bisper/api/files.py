"""Graphs with their preparation: making it, saving it and opening it."""

import os
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

from bisper.accuracy import Accuracy
from bisper.api.calls import public
from bisper.building.graph_file import UnsoundError, read_graph_file, write_graph
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers import loading, saved
from bisper.request import Request
from bisper.sketched.forecast import sketch_pays_later
from bisper.sketched.samples import keep_sketch, kept_sketch, sketch_for, sketch_in, with_sketch
from bisper.solver.cache import keep, kept_factorization, prepare_fully
from bisper.solver.stored import from_attachment, to_attachment
from bisper.system.progress import showing_progress

_PART = "factorization"


@public
@wraps(loading.load)
def load(*arguments: Any, **options: Any) -> Graph:
    graph = loading.load(*arguments, **options)
    if opened := saved.take_attachment(graph):
        with saved.refusing(opened.path), saved.checked_once(opened.checksum, _PART) as is_unchecked:
            try:
                factorization, need = from_attachment(graph, opened.attachment, check=is_unchecked)
                if sketch := sketch_in(opened.attachment, factorization):
                    keep_sketch(factorization, sketch)
                keep(graph, factorization, need)
            except (KeyError, TypeError, OverflowError, ValueError) as cause:
                raise (
                    cause if isinstance(cause, UnsoundError) else UnsoundError("its factorization is incomplete")
                ) from cause
    return graph


def as_graph(source: Any) -> Graph:
    """Return a Graph from anything that the public functions take for one."""
    return load(source) if isinstance(source, str | os.PathLike) else loading.as_graph(source)


@public
def prepare(
    graph: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Graph:
    """Factor a graph's Laplacian for many later calls.

    Every function factors a graph when it first needs to, and the Graph keeps the result. A single call chooses what is
    cheapest for itself. This one spends what ten thousand pairs would justify, so that later calls are as quick as
    they can be. On a graph that does not factor completely, that includes the sketch for many pairs at a loose
    accuracy, if local pushes work there.

    Parameters
    ----------
    {graph}
    eps, rtol, p_f : float, optional
        As in `resistances`, so that one set of options serves all calls. The preparation suits any of their values.
    seed : int, default 0
        The seed of the sketch, which serves only calls with the same seed.
    {threads}

    Returns
    -------
    Graph
        The graph, which keeps its preparation. `Graph.save` stores both.

    Raises
    ------
    BisperError
        If the graph cannot be read, or memory does not suffice.

    Examples
    --------
    >>> import bisper
    >>> graph = bisper.prepare([(0, 1), (1, 2)])
    >>> round(bisper.resistance(graph, 0, 2), 6)
    2.0
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), as_graph(graph)
    with showing_progress(0, progress):
        factorization = prepare_fully(graph, request.threads)
        if factorization.is_complete:
            _ = factorization.tree
        else:
            factorization.prepare_solves()
            if sketch_pays_later(factorization, request):
                sketch_for(factorization, request.seed, request.threads)
    return graph


@public
def save(graph: Graph, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike) or (target := Path(path).expanduser()).is_dir():
        raise BisperError(f"a graph is saved to the path of a file, not to {path!r}")
    factorization, need = kept_factorization(graph)
    attachment = with_sketch(to_attachment(factorization, need), kept_sketch(factorization)) if factorization else None
    checksum = write_graph(graph, target, "", attachment)
    # The arrays are sound, and reading the file now spares the first opening its checksum.
    for part in (saved.GRAPH_PART, _PART):
        saved.mark_checked(checksum, part)
    with suppress(UnsoundError):
        read_graph_file(target, graph.labels)
