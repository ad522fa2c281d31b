"""`solve`: the potentials for any currents."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse

from bisper.accuracy import Accuracy
from bisper.api.calls import public
from bisper.api.estimates import Estimates, estimates_of
from bisper.api.files import as_graph
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.network import WEIGHT_LIMIT
from bisper.measures.linear_systems import solve_grounded
from bisper.readers.objects.frames import is_instance
from bisper.request import Request
from bisper.system.progress import showing_progress


@public
def solve(
    graph: Any,
    currents: Any,
    grounds: Any = None,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Solve the Laplacian system L x = b for the potentials that given currents cause.

    With grounds, the system is (L + diag(g)) x = b, where g holds the conductances to ground. On a component without a
    ground, the currents must add up to zero, and the potentials get the mean zero. A sum within 1e-12 of the sum of the
    absolute currents counts as zero.

    Parameters
    ----------
    {graph}
    currents : array-like or dict
        The amperes that flow into the nodes: an array of shape (n,) or (n, k) in the order of `graph.labels`, or a dict
        or pandas Series from labels to amperes.
    grounds : collection or dict, optional
        The labels that are held at 0, or a dict from labels to conductances to ground, where `inf` holds a node at 0.
    eps : float, optional
        The largest absolute error of a potential.
    rtol : float, optional
        The largest error relative to the column's largest absolute potential; by default, 1e-6. With both, either
        suffices.
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        The potentials in the order of `graph.labels`, with the shape of an array `currents`. Every bound is certain.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.solve([(0, 1), (1, 2)], {0: 2.0}, grounds=[2]).value.round(6).tolist()
    [4.0, 2.0, 0.0]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), as_graph(graph)
    rhs, conductances = _currents(graph, currents), _grounds(graph, grounds)
    with showing_progress(0, progress):
        found = solve_grounded(graph, rhs.reshape(len(rhs), -1) if rhs.size else rhs, conductances, request)
    return estimates_of(found if rhs.ndim == 2 else found.at(np.s_[:, 0]), request, labels=graph.labels, by_column=True)


def _currents(graph: Graph, currents: Any) -> np.ndarray:
    count = len(graph.labels)
    if is_instance(currents, "pandas", "Series") or is_instance(currents, "pandas", "DataFrame"):
        labels, values = list(currents.index), _numbers(currents.to_numpy(), "currents")
    elif isinstance(currents, Mapping):
        labels, values = list(currents), _numbers(list(currents.values()), "currents")
    else:
        labels, values = None, _numbers(currents.toarray() if scipy.sparse.issparse(currents) else currents, "currents")
    if values.ndim not in (1, 2) or (labels is None and len(values) != count):
        raise BisperError(
            f"currents has the shape {values.shape}, but the graph has {count:,} labels. "
            f"Give an array of shape ({count},) or ({count}, k), or a dict from labels to amperes."
        )
    if not np.isfinite(values).all():
        raise BisperError("currents must be finite, but some are NaN or infinite. Give 0 for a node without current.")
    if labels is None:
        return values
    by_rank = np.zeros((count, *values.shape[1:]))
    np.add.at(by_rank, graph.ranks(labels), values)
    return by_rank


def _grounds(graph: Graph, grounds: Any) -> np.ndarray:
    """Return each node's conductance to ground."""
    conductances = np.zeros(graph.node_count)
    if grounds is None:
        return conductances
    if isinstance(grounds, Mapping) or is_instance(grounds, "pandas", "Series"):
        labels, values = (
            [label for label, _ in grounds.items()],
            _numbers([value for _, value in grounds.items()], "grounds"),
        )
        is_usable = (values == 0) | (values == math.inf) | ((values >= 1 / WEIGHT_LIMIT) & (values <= WEIGHT_LIMIT))
        if values.ndim != 1 or not is_usable.all():
            raise BisperError(
                "a conductance to ground must be 0, inf, or a number from 1e-100 to 1e100. Correct `grounds`."
            )
        np.add.at(conductances, graph.nodes(labels), values)
    elif isinstance(grounds, str | bytes) or not isinstance(grounds, Iterable):
        raise BisperError(f"grounds must list labels, such as [{grounds!r}], or be a dict of conductances to ground.")
    elif isinstance(grounds, np.ndarray) and grounds.dtype == np.bool_:
        raise BisperError("grounds must list labels, not a mask. Pass graph.labels[mask] instead.")
    else:
        conductances[graph.nodes(grounds)] = math.inf
    return conductances


def _numbers(values: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(np.ma.filled(values, np.nan) if np.ma.is_masked(values) else values)
        if array.dtype.kind in "biuf" or (array.dtype == object and all(isinstance(x, Real) for x in array.flat)):
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise BisperError(f"{name} must hold real numbers, in an array or as the values of a dict.")
