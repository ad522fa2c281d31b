"""All resistances of a small graph from one dense inverse, in plain numpy.

Let A be the Laplacian with one node of each component tied to the ground, X its computed inverse and E = I - A X.
For b = e_u - e_v, b'X b is off by (A^-1 b)' E b. No potential of a unit current passes R, so that is at most R times
the sum of |E| over the columns u and v.
"""

from collections.abc import Sequence

import numpy as np

from bisper.accuracy import Accuracy
from bisper.algorithm import Answer, Query
from bisper.graph import Graph
from bisper.graph.network import network_of, once_per_graph
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.refinement import meets
from bisper.whole.bounded import Bounded

MOST_NODES = 256


def small_matrix(graph: Graph) -> Bounded | None:
    """By node number. None if the graph is not small, or if its weights defeat the inverse."""
    count = graph.node_count
    if count > MOST_NODES:
        return None
    degrees, system = network_of(graph).degrees, np.zeros((count, count))
    system[np.arange(count).repeat(graph.degrees), graph.neighbours] = -1.0 if graph.weights is None else -graph.weights
    diagonal = system.ravel()[:: count + 1]
    diagonal[:] = tied = np.where(degrees > 0, degrees, 1.0)
    connected = _connected(system)
    diagonal[(connected * tied).argmax(axis=1)] *= 2
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        return None
    residual, sizes = system @ inverse, np.abs(inverse)
    residual.ravel()[:: count + 1] -= 1.0
    # The product and the degrees are each sums of at most `count` terms.
    relative = np.abs(residual).sum(axis=0) * (1 + 2 * count * ROUNDOFF) + (3 * count + 6) * ROUNDOFF * (
        diagonal @ sizes
    )
    if not relative.max() < 0.1:
        return None
    half = inverse.diagonal() - inverse
    value, rounding = half + half.T, 2 * ROUNDOFF * (sizes.diagonal() + sizes)
    relative, rounding = relative + relative[:, None], rounding + rounding.T
    bound = (np.abs(value) * relative + rounding) / (1 - relative)
    bound.ravel()[:: count + 1] = 0.0
    return Bounded(np.where(connected, value, np.inf), np.where(connected, bound, 0.0), np.ones(value.shape, np.bool_))


@once_per_graph
def _kept_matrix(graph: Graph) -> Bounded | None:
    return small_matrix(graph)


def small_answers(graph: Graph, queries: Sequence[Query], accuracy: Accuracy) -> list[Answer | None]:
    """None for each pair that is left to the solver's kernels."""
    if graph.node_count > MOST_NODES or (matrix := _kept_matrix(graph)) is None:
        return [None] * len(queries)
    answers = (Answer(matrix.value.item(s, t), matrix.bound.item(s, t), True) for s, t, _ in queries)
    return [answer if meets(answer, accuracy) else None for answer in answers]


def _connected(system: np.ndarray) -> np.ndarray:
    """Each squaring doubles the length of the paths that are known."""
    reach = (system != 0).astype(np.float32)
    for _ in range((len(system) - 1).bit_length()):
        reach = np.sign(reach @ reach)
    return reach > 0
