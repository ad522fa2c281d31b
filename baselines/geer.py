"""GEER (Yang and Tang, SIGMOD 2023): layers 0..j exactly, and layers j+1..L by AMC's sampling."""

from dataclasses import dataclass

import numpy as np

from baselines.amc import BATCHES, AMCQueries, sample_range
from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.series.propagation import Propagation
from bisper.series.truncation import WAY_OUT, SeriesParameters, require_paper_graph


@dataclass(frozen=True)
class GEER(SeriesParameters):
    def prepare(self, graph: Graph) -> "GEERQueries":
        require_paper_graph(graph, self.length, "geer")
        return GEERQueries(graph, self)


class GEERQueries(AMCQueries):
    def __init__(self, graph: Graph, parameters: GEER) -> None:
        super().__init__(graph, parameters)
        self._layers = Propagation(self.network)
        self._w = np.zeros(graph.node_count)

    def estimate(self, s: int, t: int, length: int, seed: int) -> Answer:
        refuse_days_of_work(length * self.network.product_work, "geer", WAY_OUT)
        head, remaining, psi = self._head(s, t, length)
        if remaining == 0:
            return Answer(head, self.tolerance, True, self._layers.edges_pushed)
        written = self._layers.write_difference(self._w)
        try:
            tail, steps = self.tail(self._w, s, t, remaining, psi, seed)
        finally:
            for nodes in written:
                self._w[nodes] = 0.0
        return Answer(head + tail, self.tolerance, False, self._layers.edges_pushed, steps)

    def _head(self, s: int, t: int, length: int) -> tuple[float, int, float]:
        """Sum layers until the next has more edges than the tail has samples. Returns the sum, L - j and psi."""
        self._layers.start(s, t)
        head, remaining, psi = self.first_term(s, t), length, 0.0
        while remaining > 0:
            head += self._layers.advance()
            remaining -= 1
            (largest_s, second_s, volume_s), (largest_t, second_t, volume_t) = self._layers.profile()
            psi = sample_range(remaining, largest_s + largest_t, second_s + second_t)
            if volume_s + volume_t > (2**BATCHES - 1) * self.first_batch(psi):
                break
        return head, remaining, psi
