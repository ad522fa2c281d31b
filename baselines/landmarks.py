"""The six landmark methods of Liao et al. (SIGMOD 2023 and 2024), as one estimator over a set of landmarks.

R = F + C. F = b' G b, for the inverse G of the Laplacian without the landmarks, comes from absorbed pushes, absorbed
walks or both. C comes from the index, and is 0 for a single landmark.

    parameters           one landmark    several
    samples              AbWalk          RW-vl
    r_max                Push            Push-vl
    r_max and samples    Bipush          Bipush-vl
"""

import math
from dataclasses import dataclass

import numpy as np

from baselines.absorbed import AbsorbedPushes, AbsorbedWalks, require_absorbing_graph
from baselines.landmark_index import BUILDERS, landmark_index, landmark_mask
from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.kernels.absorption import COUNTED
from bisper.kernels.randomness import Stream, stream_of
from bisper.parameters import normalise, one_of, optional, positive, whole_number


@dataclass(frozen=True)
class Landmarks:
    landmarks: int = 1
    r_max: float | None = None
    samples: int | None = None
    threshold: str = "raw"  # push a residue from r_max on, or with "degree" from d(v) r_max on
    index: str = "walks"
    index_samples: int = 100_000

    def __post_init__(self) -> None:
        normalise(
            self,
            landmarks=whole_number,
            r_max=optional(positive),
            samples=optional(whole_number),
            index_samples=whole_number,
        )
        normalise(self, threshold=one_of("raw", "degree"), index=one_of(*BUILDERS))
        if self.r_max is None and self.samples is None:
            raise BisperError("a landmark method needs r_max, samples or both, and both are null. Set at least one.")

    def require_applicable(self, graph: Graph) -> None:
        require_absorbing_graph(graph, "a landmark method")

    def prepare(self, graph: Graph) -> "LandmarkQueries":
        self.require_applicable(graph)
        return LandmarkQueries(graph, self)


def choose_landmarks(graph: Graph, count: int) -> np.ndarray:
    """Return the nodes of highest degree, with ties going to the lower label."""
    return graph.node_of_rank[np.argsort(-graph.degrees[graph.node_of_rank], kind="stable")[:count]]


class LandmarkQueries:
    def __init__(self, graph: Graph, parameters: Landmarks) -> None:
        self._network = network = network_of(graph)
        self._samples = parameters.samples or 0
        refuse_days_of_work(2.0 * self._samples, "a landmark method", "Lower `samples`.")
        landmarks = choose_landmarks(graph, parameters.landmarks)
        self._absorbing = absorbing = landmark_mask(network, landmarks)
        self._index = None
        if len(landmarks) > 1:
            self._index = landmark_index(graph, landmarks, parameters.index, parameters.index_samples)
            self.index_cost = self._index.cost
        self._walks = AbsorbedWalks(network, absorbing)
        self._pushes = None
        if parameters.r_max is not None:
            thresholds = parameters.r_max * (network.degrees if parameters.threshold == "degree" else 1.0)
            self._pushes = AbsorbedPushes(network, absorbing, thresholds)
            self._w = np.zeros(graph.node_count)

    def query(self, s: int, t: int, seed: int) -> Answer:
        s, t = int(s), int(t)
        if s == t:
            return Answer(0.0, 0.0, True)
        schur_part = self._index.schur_part(s, t) if self._index else 0.0
        # A landmark's walks are empty.
        signs = {node: sign for node, sign in ((s, 1), (t, -1)) if not self._absorbing[node]}
        if self._pushes is None:
            walk_part, steps = self._walk_endpoints(signs, stream_of(seed))
            return Answer(schur_part + walk_part, math.nan, False, 0, steps)
        with self._pushes.run(s, t) as (reached, edges):
            q, degree = self._pushes.reserves.item, self._network.degrees.item
            push_part = (q(s, 0) - q(s, 1)) / degree(s) + (q(t, 1) - q(t, 0)) / degree(t)
            walk_part, steps = self._walk_residues(self._pushes.residues, reached, signs, seed)
        return Answer(schur_part + push_part + walk_part, math.nan, False, edges, steps)

    def _walk_endpoints(self, signs: dict[int, int], stream: Stream) -> tuple[float, int]:
        """Return the mean sum of w = e_s/d_s - e_t/d_t along a walk from s, less that from t, and the steps."""
        walks, degree, value, steps = self._walks, self._network.degrees.item, 0.0, 0
        for source, sign in signs.items():
            with walks.marking(list(signs), COUNTED):
                steps += walks.run(source, self._samples, stream)[1]
            visits = {node: walks.arrivals.item(node) / self._samples + (node == source) for node in signs}
            value += sign * sum(signs[node] * visits[node] / degree(node) for node in signs)
        return value, steps

    def _walk_residues(
        self, residues: np.ndarray, reached: np.ndarray, signs: dict[int, int], seed: int
    ) -> tuple[float, int]:
        """Estimate the same difference of sums along walks, for w = D^-1 (r_s - r_t)."""
        if not self._samples:
            return 0.0, 0
        stream, value, steps = stream_of(seed), 0.0, 0
        try:
            self._w[reached] = (residues[reached, 0] - residues[reached, 1]) / self._network.degrees[reached]
            for source, sign in signs.items():
                total, more = self._walks.run(source, self._samples, stream, self._w)
                value, steps = value + sign * total / self._samples, steps + more
        finally:
            self._w[reached] = 0.0
        return value, steps
