"""GEER (Yang and Tang, SIGMOD 2023): layers 0..j exactly, and layers j+1..L by AMC's sampling."""

from dataclasses import dataclass

import numpy as np

from baselines.amc import BATCHES, AMCQueries, sample_range
from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.series.propagation import Propagation
from bisper.series.queries import Task
from bisper.series.truncation import WAY_OUT, PublishedSeries, require_paper_graph


@dataclass(frozen=True)
class GEER(PublishedSeries):
    name = "geer"

    def prepare(self, graph: Graph) -> "GEERQueries":
        require_paper_graph(graph, self.length, self.name)
        return GEERQueries(graph, self)


class GEERQueries(AMCQueries):
    def __init__(self, graph: Graph, parameters: GEER) -> None:
        super().__init__(graph, parameters)
        self._layers = Propagation(self.network)
        self._w = np.zeros(graph.node_count)

    def check_work(self, task: Task) -> None:
        refuse_days_of_work(task.length * self.network.product_work, "geer", WAY_OUT)

    def estimate(self, task: Task, pushes: bool = True) -> Answer:
        self.check_work(task)
        s, t, length, seed, tolerance = task
        head, remaining, psi = self._head(task, pushes)
        size = max(head, self.first_term(s, t))
        rounding = self._layers.rounding(size, length)
        if remaining == 0:
            if self._layers.needs_products(size, length, tolerance):
                return self.estimate(task, pushes=False)
            return Answer(head, max(tolerance, rounding), True, self._layers.edges_pushed)
        written = self._layers.write_difference(self._w)
        try:
            tail, steps = self.tail(self._w, Task(s, t, remaining, seed, tolerance - rounding), psi)
        finally:
            for nodes in written:
                self._w[nodes] = 0.0
        return Answer(head + tail, tolerance, False, self._layers.edges_pushed, steps)

    def _head(self, task: Task, pushes: bool) -> tuple[float, int, float]:
        """Sum layers until the next has more edges than the tail has samples. Returns the sum, L - j and psi."""
        s, t, length, _, tolerance = task
        self._layers.start(s, t, pushes)
        head, remaining, psi = self.first_term(s, t), length, 0.0
        while remaining > 0:
            head += self._layers.advance()
            remaining -= 1
            (largest_s, second_s, volume_s), (largest_t, second_t, volume_t) = self._layers.profile()
            psi = sample_range(remaining, largest_s + largest_t, second_s + second_t)
            cheaper = volume_s + volume_t > (2**BATCHES - 1) * self.first_batch(psi, tolerance)
            if cheaper and self._layers.rounding(max(head, self.first_term(s, t)), length) <= tolerance / 2:
                break
        return head, remaining, psi
