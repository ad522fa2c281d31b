"""EstEff-MC (Peng et al., KDD 2021): a walk that leaves s reaches t before it returns with probability 1/(d_s R).

The error is relative: at most eps R, with probability 1 - p_f. The constants are derived for this estimator.
"""

import math
from dataclasses import dataclass

import numpy as np

from baselines.absorbed import AbsorbedWalks, require_absorbing_graph
from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.kernels.absorption import ABSORBING
from bisper.kernels.jit import kernel
from bisper.kernels.randomness import stream_of
from bisper.parameters import normalise, positive, probability


@dataclass(frozen=True)
class CommuteTime:
    eps: float = 1e-1
    p_f: float = 1e-2

    def __post_init__(self) -> None:
        normalise(self, eps=positive, p_f=probability)

    def require_applicable(self, graph: Graph) -> None:
        require_absorbing_graph(graph, "commute")

    def prepare(self, graph: Graph) -> "CommuteQueries":
        self.require_applicable(graph)
        return CommuteQueries(graph, self)


@kernel
def _hop_distance(offsets: np.ndarray, neighbours: np.ndarray, s: int, t: int) -> int:
    hops, queue = np.full(len(offsets) - 1, -1, np.int32), np.empty(len(offsets) - 1, np.uint32)
    hops[s], queue[0], head, tail = 0, s, 0, 1
    while hops[t] < 0:
        node = queue[head]
        head += 1
        for edge in range(offsets[node], offsets[node + 1]):
            if hops[neighbours[edge]] < 0:
                hops[neighbours[edge]], queue[tail] = hops[node] + 1, neighbours[edge]
                tail += 1
    return hops[t]


class CommuteQueries:
    def __init__(self, graph: Graph, parameters: CommuteTime) -> None:
        self._network, self._eps, self._p_f = network_of(graph), parameters.eps, parameters.p_f
        self._walks = AbsorbedWalks(self._network, np.zeros(graph.node_count, np.bool_))

    def query(self, s: int, t: int, seed: int) -> Answer:
        if s == t:
            return Answer(0.0, 0.0, True)
        network, eps = self._network, self._eps
        s, t = sorted((int(s), int(t)), key=network.degrees.item)
        degree = network.degrees.item(s)
        gamma = _hop_distance(network.offsets, network.neighbours, s, t)  # at least R
        count = math.ceil(3 * gamma * degree * math.log(2 / self._p_f) * (1 + eps) ** 2 / eps**2)
        refuse_days_of_work(count * len(network.neighbours) / degree, "commute", "Raise eps, or use `solver`.")
        with self._walks.marking([s, t], ABSORBING):
            _, steps = self._walks.run(s, count, stream_of(seed))
        escapes = self._walks.arrivals.item(t)
        value = count / (degree * escapes) if escapes else math.inf
        return Answer(value, eps * (min(gamma, value / (1 - eps)) if eps < 1 else gamma), False, 0, steps)
