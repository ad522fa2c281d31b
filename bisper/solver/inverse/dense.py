"""All resistances of a small graph from one dense inverse, in numpy and scipy, so that nothing is compiled.

Let A be the Laplacian with one node of each component tied to the ground, X its computed inverse and E = I - A X.
For b = e_u - e_v, b'X b is off by (A^-1 b)' E b. No potential of a unit current passes R, so that is at most R times
the sum of |E| over the columns u and v.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.bounded import Bounded
from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.kernels.machine import ROUNDOFF

MOST_NODES = 1200  # the inverse then takes a tenth of a second, where compiling the kernels would take ten seconds
_MOST_NODES_FOR_NUMPY = 128  # below it, scipy's sparse arrays and LAPACK's wrappers cost more than they save


class DenseInverse(NamedTuple):
    inverse: np.ndarray
    relative_error: np.ndarray  # a bound on the sum of |E| over each column
    component: np.ndarray

    def resistances(self, first: Any, second: Any) -> Bounded:
        """The two arrays of node numbers are broadcast against each other."""
        diagonal, there, back = self.inverse.diagonal(), self.inverse[first, second], self.inverse[second, first]
        value = (diagonal[first] - there) + (diagonal[second] - back)
        rounding = 2 * ROUNDOFF * (np.abs(diagonal)[first] + np.abs(diagonal)[second] + np.abs(there) + np.abs(back))
        relative = self.relative_error[first] + self.relative_error[second]
        is_connected = self.component[first] == self.component[second]
        bound = np.where(is_connected & (first != second), (np.abs(value) * relative + rounding) / (1 - relative), 0.0)
        return Bounded.certainly(np.where(is_connected, value, np.inf), bound)

    def matrix(self) -> Bounded:
        nodes = np.arange(len(self.component))
        return self.resistances(nodes[:, None], nodes)


def dense_inverse(graph: Graph) -> DenseInverse | None:
    """Return None if the weights defeat the inverse."""
    count, degrees = graph.node_count, network_of(graph).degrees
    system, rows = np.zeros((count, count)), np.arange(count).repeat(graph.degrees)
    system[rows, graph.neighbours] = -1.0 if graph.weights is None else -graph.weights
    diagonal, component = system.ravel()[:: count + 1], _components(count, rows, graph.neighbours)
    diagonal[:] = np.where(degrees > 0, degrees, 1.0)
    # The node of the largest degree in each component is tied to the ground.
    by_degree = np.argsort(diagonal, kind="stable")
    grounds = np.zeros(count, np.int64)
    np.maximum.at(grounds, component[by_degree], np.arange(count))
    diagonal[by_degree[grounds[component == np.arange(count)]]] *= 2
    try:
        inverse, residual = _inverse_and_product(system, graph)
    except np.linalg.LinAlgError:
        return None
    residual.ravel()[:: count + 1] -= 1.0
    # An entry in row i of the product, with the degree in it, is off by at most terms[i] roundoffs of (|A| |X|)_ij.
    terms = graph.degrees + 4.0
    roundings = ROUNDOFF * (terms @ np.abs(system, out=system))
    relative = np.abs(residual, out=residual).sum(axis=0) + roundings @ np.abs(inverse, out=system)
    relative *= 1 + 4 * count * ROUNDOFF
    return DenseInverse(inverse, relative, component) if relative.max() < 0.1 else None


def _inverse_and_product(system: np.ndarray, graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    if len(system) <= _MOST_NODES_FOR_NUMPY:
        inverse = np.linalg.inv(system)
        return inverse, system @ inverse
    from scipy.linalg.lapack import dpotrf, dpotri

    factor, failed = dpotrf(system.T, lower=True)
    if failed or (inverted := dpotri(factor, lower=True, overwrite_c=True))[1]:
        raise np.linalg.LinAlgError
    upper = inverted[0].T
    inverse = np.add(upper, upper.T, order="C")
    inverse.ravel()[:: len(system) + 1] /= 2
    if 32 * len(graph.neighbours) > system.size:
        return inverse, system @ inverse
    return inverse, system.diagonal()[:, None] * inverse - graph.adjacency() @ inverse


def _components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Label each node with the lowest in its component, by hooking and pointer jumping (Shiloach and Vishkin 1982)."""
    label = np.arange(count)
    while (label[first] != label[second]).any():
        np.minimum.at(label, label[first], label[second])
        while (label != (jumped := label[label])).any():
            label = jumped
    return label
