"""The index of the methods with several landmarks (Liao et al., SIGMOD 2024).

H[u, v] is the probability that a walk from u first meets the landmarks at v. With the Schur complement S of the
Laplacian onto the landmarks, their part of R is C = (H[s] - H[t]) S^+ (H[s] - H[t])'.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from baselines.absorbed import AbsorbedWalks
from bisper.algorithm import IndexCost
from bisper.deadline import WORK_PER_CALL, refuse_days_of_work
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.network import Network, network_of
from bisper.kernels.jit import kernel
from bisper.kernels.randomness import Stream, stream_of
from bisper.kernels.walks import draw_edge
from bisper.system.memory import require_free_memory
from bisper.system.stopwatch import timed
from bisper.system.stored_arrays import Arrays, cached_arrays
from bisper.system.threads import in_threads

FORMAT_VERSION = 1
_SOURCES_PER_TASK = 16


@dataclass(frozen=True)
class LandmarkIndex:
    hits: np.ndarray  # H
    schur_inverse: np.ndarray  # S^+
    cost: IndexCost

    def schur_part(self, s: int, t: int) -> float:
        difference = self.hits[s] - self.hits[t]
        return float(difference @ self.schur_inverse @ difference)


def landmark_mask(network: Network, landmarks: np.ndarray) -> np.ndarray:
    mask = np.zeros(network.node_count, np.bool_)
    mask[landmarks] = True
    return mask


def landmark_index(graph: Graph, landmarks: np.ndarray, builder: str, samples: int) -> LandmarkIndex:
    """Build the index on all cores, or read it from the cache."""
    require_free_memory(3 * 8 * graph.node_count * len(landmarks), "the landmark index", "Use fewer landmarks.")

    def compute() -> tuple[np.ndarray, np.ndarray]:
        hits = BUILDERS[builder](graph, landmarks, samples)
        hits[landmarks] = np.eye(len(landmarks))
        return hits, _schur_inverse(graph, landmarks, hits)

    def build() -> Arrays:
        (hits, schur_inverse), seconds = timed(compute)
        return {"hits_by_rank": hits[graph.node_of_rank], "schur_inverse": schur_inverse, "seconds": seconds}

    name = f"indexes/{graph.digest}-{len(landmarks)}-{builder}" + ("" if builder == "exact" else f"-{samples}")
    stored = cached_arrays(name, FORMAT_VERSION, build)
    hits, schur_inverse = stored["hits_by_rank"][graph.rank_of_node], stored["schur_inverse"]
    return LandmarkIndex(hits, schur_inverse, IndexCost(float(stored["seconds"]), hits.nbytes + schur_inverse.nbytes))


def _schur_inverse(graph: Graph, landmarks: np.ndarray, hits: np.ndarray) -> np.ndarray:
    conductances = np.array([hits[graph.neighbours[graph.offsets[v] : graph.offsets[v + 1]]].sum(0) for v in landmarks])
    conductances = (conductances + conductances.T) / 2
    np.fill_diagonal(conductances, 0.0)
    if connected_components(conductances > 0, return_labels=False) > 1:
        raise BisperError(
            "the sampled index leaves some landmarks unconnected. Raise index_samples, or use index=exact."
        )
    uniform = 1 / len(landmarks)
    return np.linalg.inv(np.diag(conductances.sum(1)) - conductances + uniform) - uniform


def _by_walks(graph: Graph, landmarks: np.ndarray, samples: int) -> np.ndarray:
    network = network_of(graph)
    absorbing = landmark_mask(network, landmarks)
    # By Kac's formula, a walk that leaves the landmarks returns after 2m / (their volume) steps on average.
    work = float(samples) * graph.node_count * len(network.neighbours) / network.degrees[landmarks].sum()
    refuse_days_of_work(work, "the index by walks", "Lower index_samples, or use index=forests.")

    def rows(first: int) -> np.ndarray:
        walks = AbsorbedWalks(network, absorbing)
        sources = range(first, min(first + _SOURCES_PER_TASK, graph.node_count))
        counts = np.zeros((len(sources), len(landmarks)))
        for row, source in enumerate(sources):
            if not absorbing[source]:
                walks.run(source, samples, stream_of(graph.rank_of_node[source]))
                counts[row], walks.arrivals[landmarks] = walks.arrivals[landmarks], 0
        return counts / samples

    return np.concatenate(list(in_threads(rows, range(0, graph.node_count, _SOURCES_PER_TASK))))


@kernel
def _wilson_forests(
    offsets: np.ndarray, neighbours: np.ndarray, landmarks: np.ndarray, rounds: int, stream: Stream
) -> np.ndarray:
    """Count how often each node has each landmark as its root, over `rounds` uniform spanning forests."""
    count = len(offsets) - 1
    roots_found = np.zeros((count, len(landmarks)), np.int32)
    root, exits, state = np.empty(count, np.int32), np.empty(count, np.uint32), stream[0]
    for _ in range(rounds):
        root.fill(-1)
        for place in range(len(landmarks)):
            root[landmarks[place]] = place
        for start in range(count):
            node = np.uint32(start)
            while root[node] < 0:
                edge, state = draw_edge(offsets, None, node, state)
                exits[node] = neighbours[edge]
                node = neighbours[edge]
            reached, node = root[node], np.uint32(start)
            while root[node] < 0:
                root[node] = reached
                node = exits[node]
            roots_found[start, reached] += 1
    return roots_found


def _by_forests(graph: Graph, landmarks: np.ndarray, samples: int) -> np.ndarray:
    network = network_of(graph)
    refuse_days_of_work(float(samples) * graph.node_count, "the index by forests", "Lower index_samples.")
    per_task = max(4, WORK_PER_CALL // (8 * graph.node_count))

    def forests(done: int) -> np.ndarray:
        rounds = min(per_task, samples - done)
        return _wilson_forests(network.offsets, network.neighbours, landmarks, rounds, stream_of(done))

    counts = np.zeros((graph.node_count, len(landmarks)))
    for part in in_threads(forests, range(0, samples, per_task)):
        counts += part
    return counts / samples


def _exactly(graph: Graph, landmarks: np.ndarray, _samples: int) -> np.ndarray:
    """Solve Lap_UU H_U = A_UV by conjugate gradients, which unlike a factorisation need no more memory than H."""
    network = network_of(graph)
    others = np.flatnonzero(~landmark_mask(network, landmarks))
    hits = np.zeros((graph.node_count, len(landmarks)))
    if len(others) == 0:
        return hits
    adjacency = graph.adjacency()[others]
    laplacian = scipy.sparse.diags_array(network.degrees[others]) - adjacency[:, others]
    jacobi, into_landmarks = scipy.sparse.diags_array(1 / network.degrees[others]), adjacency[:, landmarks].tocsc()

    def column(place: int) -> np.ndarray:
        solution, failed = cg(laplacian, into_landmarks[:, [place]].toarray().ravel(), rtol=1e-14, M=jacobi)
        if failed:
            raise BisperError("the exact index did not converge on this graph. Use index=forests.")
        return solution

    for place, solution in enumerate(in_threads(column, range(len(landmarks)))):
        hits[others, place] = solution
    return hits


BUILDERS = {"walks": _by_walks, "forests": _by_forests, "exact": _exactly}
