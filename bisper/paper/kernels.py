"""The loops of Algorithms 3 and 4 in Cui, Wang and Wei (KDD 2025).

Q_s[v] and Q_t[v] are rows of one pool of Fenwick trees, `tree_of[v, 0]` and `tree_of[v, 1]`. Row 0 stays empty and
stands for every node without a residue. Masses and `tree_of` go by the local numbers of a patch.
"""

import math
from typing import NamedTuple

import numpy as np

from bisper.kernels import fenwick
from bisper.kernels.csr import Csr
from bisper.kernels.jit import inline, kernel
from bisper.kernels.pushes import UNTOUCHED, Frontier, push_layer, take
from bisper.kernels.randomness import Stream
from bisper.kernels.walks import BLOCK, step_walkers
from bisper.paper.patch import SOURCE, TARGET, Patch, restart, to_rows

_BATCH = BLOCK // 2  # samples drawn in lock step; those after the stop are discarded


class Trees(NamedTuple):
    tree_of: np.ndarray
    pool: np.ndarray


class PushState(NamedTuple):
    """What the pushes carry from one call to the next."""

    progress: np.ndarray  # (layer, touched nodes, trees in use, edges pushed)
    totals: np.ndarray  # (the reserves' part of R_L, the sum of all reserves)


class BernsteinTest(NamedTuple):
    sample_bound: float
    eps: float
    p_f: float
    sums: np.ndarray  # (samples, their sum, their sum of squares)


@kernel
def start_query(
    patch: Patch, inverse_degrees: np.ndarray, s: int, t: int, mass: np.ndarray, tree_of: np.ndarray
) -> None:
    for local in range(patch.used[0]):
        mass[local], tree_of[local, 0], tree_of[local, 1] = UNTOUCHED, 0, 0
    restart(patch, inverse_degrees, s, t)


@kernel
def push_phase(
    graph: Csr,
    inverse_degrees: np.ndarray,
    patch: Patch,
    frontier: Frontier,
    forest: Trees,
    side: int,
    r_max: float,
    push_state: PushState,
    most_edges: int,
) -> None:
    """Run BiSPER-Forward-Push on every residue above r_max, layer by layer, for one of the two sources.

    A layer is complete before it is pushed, so all updates of one node and layer reach its tree as one sum.
    The kernel returns early when the pool may not hold the layer or `most_edges` are pushed.
    """
    mass, touched, nodes, increments = frontier
    (tree_of, pool), (progress, totals) = forest, push_state
    rows, columns, local_inverses = patch.offsets, patch.neighbours, patch.inverse_degrees
    layer, count, trees, edges = progress
    length, last_edge = pool.shape[1] - 1, edges + most_edges
    while count > 0 and trees + count <= len(pool) and edges < last_edge:
        pushed = 0
        for place in range(count):
            node = touched[place]
            residue = take(mass, node)
            share = residue * local_inverses[node]
            if share > r_max:
                nodes[pushed], increments[pushed] = node, share
                pushed += 1
                totals[0] += share * (np.int64(node == SOURCE) - np.int64(node == TARGET)) * (1 - 2 * side)
                totals[1] += residue
                continue
            if tree_of[node, side] == 0:
                tree_of[node, side] = trees
                for index in range(length + 1):
                    pool[trees, index] = 0.0
                trees += 1
            fenwick.update(pool, tree_of[node, side], layer, share)
        count = 0
        if layer < length:
            to_rows(graph, inverse_degrees, patch, nodes[:pushed])
            count, more = push_layer(rows, columns, None, nodes[:pushed], increments, mass, touched)
            edges += more
        layer += 1
    progress[0], progress[1], progress[2], progress[3] = layer, count, trees, edges


@inline
def _residue_sum(tree_of: np.ndarray, pool: np.ndarray, node: int, layer: int) -> float:
    return fenwick.query(pool, tree_of[node, 0], layer) - fenwick.query(pool, tree_of[node, 1], layer)


@kernel
def monte_carlo_phase(
    graph: Csr, local_of: np.ndarray, forest: Trees, s: int, t: int, count: int, test: BernsteinTest, stream: Stream
) -> tuple[bool, int]:
    """Run BiSPER-AMC for up to `count` more samples, with the Bernstein test after each one.

    Returns whether the test passed, and the steps walked.
    """
    (offsets, neighbours, _), (tree_of, pool) = graph, forest
    sample_bound, eps, p_f, sums = test
    length, log_term, steps = pool.shape[1] - 1, math.log(3 / p_f), 0
    all_nodes, places = np.empty(BLOCK, np.uint32), np.empty(BLOCK, np.uint32)
    edges, walks = np.empty(BLOCK, np.uint64), np.empty(BLOCK)
    for done in range(0, count, _BATCH):
        batch = min(_BATCH, count - done)
        nodes = all_nodes[: 2 * batch]
        for walker in range(2 * batch):
            nodes[walker], walks[walker] = s if walker < batch else t, 0.0
        for step in range(length + 1):
            if step > 0:
                stream[0] = step_walkers(offsets, neighbours, None, nodes, edges, stream[0])
            for walker in range(2 * batch):
                places[walker] = local_of[nodes[walker]]
            for walker in range(2 * batch):
                if places[walker] != 0:
                    walks[walker] += _residue_sum(tree_of, pool, places[walker], length - step)
        steps += 2 * batch * length
        for walker in range(batch):
            sample = walks[walker] - walks[batch + walker]
            sums[0] += 1
            sums[1] += sample
            sums[2] += sample * sample
            variance = max(0.0, sums[2] / sums[0] - (sums[1] / sums[0]) ** 2)
            if math.sqrt(2 * variance * log_term / sums[0]) + 6 * sample_bound * log_term / sums[0] <= eps:
                return True, steps
    return False, steps
