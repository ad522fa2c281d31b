"""Against the authors' ground truths and measurements, on their own pairs."""

import numpy as np
import pytest
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

import bisper
from baselines.absorbed import AbsorbedPushes
from baselines.amc import AMC
from baselines.geer import GEER
from baselines.landmark_index import landmark_mask
from baselines.landmarks import Landmarks, choose_landmarks
from bisper.graph.network import network_of
from bisper.paper import PaperBiSPER
from bisper.readers import read_pairs
from bisper.tuned import BiSPER
from groundtruth import ground_truth

pytestmark = pytest.mark.slow

FILES = {"Facebook": "facebook_combined.txt.gz", "DBLP": "com-dblp.ungraph.txt.gz"}
GRID = [1e-3, 2e-3, 5e-3, 1e-2, 2e-2, 5e-2, 1e-1]


class Reference:
    def __init__(self, shared, name):
        self.name, self.folder = name, shared / "reference"
        self.graph = bisper.load(shared / "data" / FILES[name])
        self.pairs = read_pairs(self.folder / "samples" / f"{name}-uniform.query", self.graph)

    def truth(self, length):
        return np.loadtxt(self.folder / "samples" / f"{self.name}-uniform-L_max={length}.ground_truth")

    def errors(self, algorithm, length=100, count=100):
        prepared = algorithm.prepare(self.graph)
        values = [prepared.query(s, t, seed).value for seed, (s, t) in enumerate(self.pairs[:count].tolist())]
        return np.abs(values - self.truth(length)[:count])

    def published(self, algorithm, length, **parameters):
        for line in (self.folder / "results" / f"{self.name}.out").read_text().splitlines():
            row = dict(field.split(":") for field in line.split())
            if (row["Algorithm"], row["L_max"]) == (algorithm, str(length)) and all(
                float(row[key]) == value for key, value in parameters.items()
            ):
                return float(row["avg.error"])
        raise LookupError(algorithm)


@pytest.fixture(scope="module", params=FILES)
def reference(request, shared):
    return Reference(shared, request.param)


@pytest.fixture(scope="module")
def facebook(shared):
    return Reference(shared, "Facebook")


def test_ground_truth(reference):
    assert ground_truth(reference.graph, reference.pairs, 100) == pytest.approx(reference.truth(100), abs=1e-12, rel=0)


def test_untruncated_truth_and_solver(facebook):
    truth = facebook.truth(56900)
    assert ground_truth(facebook.graph, facebook.pairs[:8], "auto") == pytest.approx(truth[:8], abs=1e-10, rel=0)
    assert bisper.resistances(facebook.graph, facebook.graph.rank_of_node[facebook.pairs]).value == pytest.approx(
        truth, abs=1e-10, rel=0
    )


@pytest.mark.parametrize("eps", GRID)
def test_tuned_bisper_meets_eps(reference, eps):
    assert reference.errors(BiSPER(eps, length=100)).max() <= eps / 2


@pytest.mark.parametrize("eps", [5e-3, 2e-2, 5e-2])
def test_the_papers_bisper_has_the_published_error(reference, eps):
    errors = reference.errors(PaperBiSPER(eps, length=100))
    assert errors.max() <= eps / 2
    assert 0.5 <= errors.mean() / reference.published("BiSPER", 100, eps=eps) <= 2


def test_baselines_meet_eps(reference):
    assert reference.errors(GEER(2e-2, length=100), count=10).max() <= 1e-2
    assert reference.errors(AMC(0.5, length=100), count=10).max() <= 0.25


def test_automatic_length_meets_eps(facebook):
    assert facebook.errors(BiSPER(1e-3), 56900, count=30).max() <= 1e-3


def test_push_is_as_accurate_as_published(facebook):
    errors = facebook.errors(Landmarks(r_max=1e-4), 56900, count=15)
    assert errors.mean() <= facebook.published("Push", "auto", r_max=1e-4)


def test_the_published_push_error_is_one_leftover_and_clean_pushes_cancel_two(facebook):
    graph, r_max, count = facebook.graph, 1e-5, 10
    network = network_of(graph)
    others = ~landmark_mask(network, choose_landmarks(graph, 1))
    solve = splu(laplacian(graph.adjacency()).tocsc()[others][:, others]).solve
    pushes, leftovers = AbsorbedPushes(network, ~others, r_max), []
    for s, t in facebook.pairs[:count].tolist():
        current = np.zeros(graph.node_count)
        current[[s, t]] = 1, -1
        with pushes.run(s, t):
            leftovers.append(solve(current[others]) @ pushes.residues[others])
    from_s, from_t = np.transpose(leftovers)
    errors = facebook.errors(Landmarks(r_max=r_max), 56900, count=count)
    published = facebook.published("Push", "auto", r_max=r_max)
    assert errors == pytest.approx(np.abs(from_s - from_t), abs=1e-10, rel=0)
    assert 0.5 <= np.abs(from_s).mean() / published <= 2
    assert errors.mean() <= published / 10
