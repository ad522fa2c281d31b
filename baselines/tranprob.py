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
from bisper.parameters import normalise, optional, whole
from bisper.series.spectrum import automatic_length, spectral_radius
from bisper.series.truncation import SeriesParameters, SeriesQueries, require_paper_graph


@dataclass(frozen=True)
class TranProb(SeriesParameters):
    samples: int | None = None  # walks per term, in place of the number that the guarantee needs

    def __post_init__(self) -> None:
        super().__post_init__()
        normalise(self, samples=optional(whole))

    def prepare(self, graph: Graph) -> "TranProbQueries":
        require_paper_graph(graph, self.length, "tranprob")
        return TranProbQueries(graph, self)


class TranProbQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: TranProb) -> None:
        super().__init__(graph, parameters.length, parameters.eps)
        self._parameters = parameters
        # K. This method's automatic length takes no account of the pair's degrees.
        if parameters.length == "auto":
            self._terms = automatic_length(spectral_radius(graph), 1, 1, parameters.eps)
        else:
            self._terms = parameters.length + 1

    def estimate(self, s: int, t: int, length: int, seed: int) -> Answer:
        terms, eps, p_f, samples = self._terms, self._parameters.eps, self._parameters.p_f, self._parameters.samples
        count = samples or math.ceil(40 * terms**2 * math.log(8 * terms / p_f) / eps**2)
        steps = count * terms * (terms - 1)
        refuse_days_of_work(steps, "tranprob", "Raise eps, give a shorter length, or set `samples`.")
        w, stream = self.network.endpoint_values(s, t), stream_of(seed)
        total = sum(sample_sums(self.network, w, s, t, layer - 1, layer, count, stream)[0] for layer in range(1, terms))
        return Answer(self.first_term(s, t) + total / count, math.nan if samples else self.tolerance, False, 0, steps)
