"""AMC, from Yang and Tang, "Efficient Estimation of Pairwise Effective Resistance" (SIGMOD 2023).

With w = y_s - y_t at layer j, a_(j+i) = E[w(S_i) - w(T_i)] for walks S from s and T from t. AMC samples all of
a_1..a_L from j = 0. The constants are derived for this estimator, and are tighter than those in the authors' program.
"""

import math
from dataclasses import dataclass

from baselines.sampling import sample_sums
from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.kernels.randomness import stream_of
from bisper.kernels.walks import NodeValues
from bisper.series.queries import SeriesQueries, Task
from bisper.series.truncation import WAY_OUT, PublishedSeries, SeriesParameters, require_paper_graph

BATCHES = 5  # tau


@dataclass(frozen=True)
class AMC(PublishedSeries):
    name = "amc"

    def prepare(self, graph: Graph) -> "AMCQueries":
        require_paper_graph(graph, self.length, self.name)
        return AMCQueries(graph, self)


def sample_range(steps: int, largest: float, second: float) -> float:
    """Return psi from the two largest entries of y_s and of y_t. A walk never stays put, so |Z| <= psi / 2."""
    return 2 * ((steps + 1) // 2) * largest + 2 * (steps // 2) * second


class AMCQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: SeriesParameters) -> None:
        super().__init__(graph, parameters.length, parameters.eps, one_lambda=True)
        self._hoeffding_log = math.log(2 * BATCHES / parameters.p_f)
        self._bernstein_log = math.log(3 * BATCHES / parameters.p_f)

    def check_work(self, task: Task) -> None:
        psi = sample_range(task.length, self.first_term(task.s, task.t), 0)
        refuse_days_of_work(2.0 * self.first_batch(psi, task.tolerance) * task.length, "sampling", WAY_OUT)

    def estimate(self, task: Task) -> Answer:
        s, t, length, _, tolerance = task
        first_term = self.first_term(s, t)
        tail, steps = self.tail(self.network.endpoint_values(s, t), task, sample_range(length, first_term, 0))
        return Answer(first_term + tail, tolerance, length == 0, 0, steps)

    def first_batch(self, psi: float, tolerance: float) -> int:
        """Return the size eta_1 of the first batch, such that the last one is large enough for
        Hoeffding's inequality.
        """
        last = math.ceil(psi**2 * (self._hoeffding_log / (2 * tolerance**2)))
        return max(1, math.ceil(last / 2 ** (BATCHES - 1)))

    def tail(self, w: NodeValues, task: Task, psi: float) -> tuple[float, int]:
        """Estimate the next `length` terms from batches that double until Bernstein's bound is met.
        Also return the steps.
        """
        s, t, length, seed, tolerance = task
        if length == 0:
            return 0.0, 0
        stream, first, steps = stream_of(seed), self.first_batch(psi, tolerance), 0
        refuse_days_of_work(2.0 * first * length, "sampling", WAY_OUT)
        for batch in range(BATCHES):
            count = first << batch
            total, squares = sample_sums(self.network, w, s, t, 0, length, count, stream)
            steps += 2 * count * length
            mean = total / count
            variance = max(0.0, squares / count - mean**2)
            rate = self._bernstein_log / count
            if math.sqrt(2 * variance * rate) + 3 * psi * rate <= tolerance:
                break
        return mean, steps
