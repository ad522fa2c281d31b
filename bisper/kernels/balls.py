"""A compact copy of the nodes within a few hops of s and t, which are all that so many products can reach."""

import numpy as np

from bisper.kernels.csr import copy_weight
from bisper.kernels.jit import PlainTuple, kernel
from bisper.kernels.machine import ONE, prefetch
from bisper.kernels.products import Transition

MOST_HOPS = 254


@kernel
def copy_ball(
    graph: PlainTuple,
    numbers: PlainTuple,
    arrays: PlainTuple,
    vectors: PlainTuple,
    s: int,
    t: int,
    hops: int,
    most: int,
) -> tuple[float, int]:
    """Fill a Transition, and start two vectors on it. Returns a_0 and the entries; or zeros once the ball is set to
    pass `most` entries, if it goes on growing at least as in a plane.

    Local numbers go by distance: 0 stands for every node outside and has an empty row, s is 1 and t is 2. `ends` holds
    the end of those within each number of hops, and last that of all in use.
    """
    (offsets, neighbours, weights, degrees), (local_of, nodes, ends), copy = graph, numbers, Transition(*arrays)
    rows = copy.neighbours
    for local in range(1, ends[-1]):
        local_of[nodes[local]] = 0
    nodes[1], nodes[2], local_of[s], local_of[t], copy.offsets[:2], copy.degrees[0] = s, t, 1, 2, 0, 0.0
    first, used, filled = ONE, np.uint64(3), np.uint64(0)
    for depth in range(hops + 1):
        end, ends[depth], ends[-1], volume = used, used, used, filled
        for local in range(first, end):
            prefetch(neighbours, offsets[nodes[local]])
            volume += offsets[nodes[local] + ONE] - offsets[nodes[local]]
        if volume * ((hops + 1) / (depth + 1)) ** 2 > most:
            return 0.0, 0
        known = filled
        for local in range(first, end):
            for edge in range(offsets[nodes[local]], offsets[nodes[local] + ONE]):
                rows[filled] = neighbours[edge]
                copy_weight(weights, edge, copy.weights, filled)
                prefetch(local_of, neighbours[edge])
                filled += ONE
            copy.offsets[local + ONE], copy.degrees[local], copy.hops[local] = filled, degrees[nodes[local]], depth
        for entry in range(known, filled):
            node = rows[entry]
            # Written for a known node too, since a branch here could not be predicted.
            is_new = np.uint64((local_of[node] == 0) & (depth < hops))
            rows[entry] = local_of[node] = local_of[node] + used * is_new
            nodes[used], used = node, used + is_new
        first = end
    for vector in vectors:
        vector[: np.int64(used)] = 0.0
    vectors[0][1, 0], vectors[0][2, 0] = 1 / degrees[s], -1 / degrees[t]
    return 1 / degrees[s] + 1 / degrees[t], int(np.int64(filled))
