"""Plain power iteration, one pair at a time, on the kernel that computes the ground truth."""

import math
from dataclasses import dataclass

import numpy as np

from bisper.algorithm import Answer, Length
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.kernels.products import power_steps
from bisper.parameters import normalise, positive, walk_length
from bisper.series.ball import Ball
from bisper.series.moments import Recurrence
from bisper.series.queries import SeriesQueries, Task
from bisper.series.truncation import WAY_OUT, require_short_series


@dataclass(frozen=True)
class PowerIteration:
    eps: float = 1e-2  # sets the automatic length, and nothing else
    length: Length = "auto"

    def __post_init__(self) -> None:
        normalise(self, eps=positive, length=walk_length)

    def require_applicable(self, graph: Graph) -> None:
        require_short_series(graph, self.length, self.eps, "power")

    def prepare(self, graph: Graph) -> "PowerQueries":
        return PowerQueries(graph, self)


class PowerQueries(SeriesQueries):
    promises_eps = False

    def __init__(self, graph: Graph, parameters: PowerIteration) -> None:
        super().__init__(graph, parameters.length, parameters.eps)
        self._recurrence, self._ball = Recurrence(self.network), Ball(self.network)

    def check_work(self, task: Task) -> None:
        refuse_days_of_work((task.length + 1) // 2 * self.network.product_work, "power", WAY_OUT)

    def estimate(self, task: Task) -> Answer:
        self.check_work(task)
        s, t, length, _, _ = task
        products = (length + 1) // 2
        if ball := self._ball.instead_of_products(s, t, products):
            (walk, vectors), terms = ball, np.empty((2 * products, 1))
            power_steps(walk, 0, *vectors, terms, (0,))
            value = math.fsum([self.first_term(s, t), *terms[:length, 0].tolist()])
            edges = self._ball.entries_visited(products)
        else:
            value = self._recurrence.power_sums(np.array([[s, t]]), np.array([length])).item()
            edges = products * len(self.network.neighbours)
        bound = self.rounding(max(value, self.first_term(s, t)), length)
        return Answer(value, bound, True, edges)
