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
from bisper.series.truncation import WAY_OUT, SeriesParameters, SeriesQueries, require_paper_graph

BATCHES = 5  # tau


@dataclass(frozen=True)
class AMC(SeriesParameters):
    def prepare(self, graph: Graph) -> "AMCQueries":
        require_paper_graph(graph, self.length, "amc")
        return AMCQueries(graph, self)


def sample_range(steps: int, largest: float, second: float) -> float:
    """psi, from the sums over y_s and y_t of their two largest entries. A walk never stays put, so |Z| <= psi / 2."""
    return 2 * ((steps + 1) // 2) * largest + 2 * (steps // 2) * second


class AMCQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: SeriesParameters) -> None:
        super().__init__(graph, parameters.length, parameters.eps)
        self._hoeffding_factor = math.log(2 * BATCHES / parameters.p_f) / (2 * self.tolerance**2)
        self._bernstein_log = math.log(3 * BATCHES / parameters.p_f)

    def estimate(self, s: int, t: int, length: int, seed: int) -> Answer:
        first_term = self.first_term(s, t)
        tail, steps = self.tail(
            self.network.endpoint_values(s, t), s, t, length, sample_range(length, first_term, 0), seed
        )
        return Answer(first_term + tail, self.tolerance, length == 0, 0, steps)

    def first_batch(self, psi: float) -> int:
        """eta_1. The last batch is large enough for Hoeffding's inequality."""
        return max(1, math.ceil(math.ceil(psi**2 * self._hoeffding_factor) / 2 ** (BATCHES - 1)))

    def tail(self, w: NodeValues, s: int, t: int, length: int, psi: float, seed: int) -> tuple[float, int]:
        """The next `length` terms, from fresh batches that double until Bernstein's bound is met; and the steps."""
        if length == 0:
            return 0.0, 0
        stream, first, steps = stream_of(seed), self.first_batch(psi), 0
        refuse_days_of_work(2.0 * first * length, "sampling", WAY_OUT)
        for batch in range(BATCHES):
            count = first << batch
            total, squares = sample_sums(self.network, w, s, t, 0, length, count, stream)
            steps += 2 * count * length
            mean = total / count
            variance = max(0.0, squares / count - mean**2)
            rate = self._bernstein_log / count
            if math.sqrt(2 * variance * rate) + 3 * psi * rate <= self.tolerance:
                break
        return mean, steps
