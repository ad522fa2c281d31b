"""EstEff-TranProb, from Peng et al., "Local Algorithms for Estimating Effective Resistance" (KDD 2021).

Each term a_l gets walks of its own. The constants are derived for this estimator; they are not that paper's.
"""

import math
from dataclasses import dataclass

from baselines.sampling import sample_sums
from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.kernels.randomness import stream_of
from bisper.parameters import normalise, optional, whole_number
from bisper.series.queries import SeriesQueries, Task
from bisper.series.spectrum import automatic_length
from bisper.series.truncation import PublishedSeries, require_paper_graph


@dataclass(frozen=True)
class TranProb(PublishedSeries):
    name = "tranprob"
    samples: int | None = None  # walks per term, in place of the number that the guarantee needs

    def __post_init__(self) -> None:
        super().__post_init__()
        normalise(self, samples=optional(whole_number))

    def prepare(self, graph: Graph) -> "TranProbQueries":
        require_paper_graph(graph, self.length, self.name)
        return TranProbQueries(graph, self)


class TranProbQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: TranProb) -> None:
        super().__init__(graph, parameters.length, parameters.eps, one_lambda=True)
        self._parameters = parameters
        self.promises_eps = parameters.samples is None

    def check_work(self, task: Task) -> None:
        terms, count = self._terms_and_count(task)
        way_out = "Raise eps, give a shorter length, or set `samples`."
        refuse_days_of_work(count * terms * (terms - 1), "tranprob", way_out)

    def estimate(self, task: Task) -> Answer:
        self.check_work(task)
        (s, t, _, seed, tolerance), (terms, count) = task, self._terms_and_count(task)
        w, stream = self.network.endpoint_values(s, t), stream_of(seed)
        total = sum(sample_sums(self.network, w, s, t, layer - 1, layer, count, stream)[0] for layer in range(1, terms))
        bound = tolerance if self.promises_eps else math.nan
        return Answer(self.first_term(s, t) + total / count, bound, False, 0, count * terms * (terms - 1))

    def _terms_and_count(self, task: Task) -> tuple[int, int]:
        """Return K and the walks for each term. This method's automatic length ignores the pair's degrees."""
        parameters, eps, terms = self._parameters, 2 * task.tolerance, task.length + 1
        if parameters.length == "auto":
            terms = automatic_length(self.truncation.mixing(task.s).radius, 1, 1, eps)
        return terms, parameters.samples or math.ceil(40 * terms**2 * math.log(8 * terms / parameters.p_f) / eps**2)
