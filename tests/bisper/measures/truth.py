"""Whole matrices that share no code with the product, and a way to force each path."""

from contextlib import contextmanager
from decimal import Decimal, localcontext
from unittest import mock

import networkx as nx
import numpy as np

from bisper.solver.inverse import dense
from tests.bisper.solver.paths import forced

PATHS = ("small", "chosen", "fronts", "fronts on a core", "jacobi", "approximate on a core")


@contextmanager
def on_path(path):
    if path != "small":
        with forced(path, last_resort=True):
            yield
        return
    with mock.patch.object(dense, "dense_inverse", wraps=dense.dense_inverse) as inverted:
        yield
    assert inverted.called


def dense_matrix(source, digits=None):
    """By ascending label, from a grounded inverse of each component: in doubles, or with so many decimal digits."""
    labels = sorted(source)
    adjacency, result = nx.to_numpy_array(source, labels), np.full((len(labels),) * 2, np.inf)
    np.fill_diagonal(adjacency, 0)
    with localcontext(prec=digits or 28):
        for component in nx.connected_components(source):
            block = np.ix_(*[sorted(map(labels.index, component))] * 2)
            weights = np.vectorize(Decimal)(adjacency[block]) if digits else adjacency[block]
            inverse = weights * 0
            inverse[1:, 1:] = (gauss_inverse if digits else np.linalg.inv)((np.diag(weights.sum(0)) - weights)[1:, 1:])
            result[block] = inverse.diagonal() + inverse.diagonal()[:, None] - 2 * inverse
    np.fill_diagonal(result, 0)
    return result


def gauss_inverse(matrix):
    both = np.hstack([matrix, np.eye(len(matrix), dtype=int).astype(object)])
    for row in range(len(matrix)):
        pivot = both[row] / both[row, row]
        both -= np.outer(both[:, row], pivot)
        both[row] = pivot
    return both[:, len(matrix) :]


def misses(estimates, truth, slack=2e-16):
    """The slack is the truth's own relative error."""
    with np.errstate(invalid="ignore"):
        error = np.where(estimates.value == truth, 0, np.abs(estimates.value - truth) - slack * np.abs(truth))
    return ~(error <= estimates.error_bound)
