import tracemalloc
from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from experiments.datasets.dataset import load_dataset
from experiments.datasets.generators import ErdosRenyi, PowerLaw
from experiments.datasets.query_sets import uniform_ranks
from tests.bisper.oracle import settings_of


def test_erdos_renyi_reaches_every_pair_with_its_probability():
    assert sorted(map(tuple, ErdosRenyi(7, 1.0).draw_edges()[:, ::-1].tolist())) == list(combinations(range(7), 2))
    counts = Counter(tuple(edge) for seed in range(1000) for edge in ErdosRenyi(5, 0.2, seed).draw_edges().tolist())
    assert len(counts) == 10
    assert all(abs(count - 200) < 4 * (1000 * 0.2 * 0.8) ** 0.5 for count in counts.values())


def test_the_default_erdos_renyi_graph_is_like_the_papers():
    graph = load_dataset("erdos_renyi")
    assert graph.node_count == 5000
    assert graph.edge_count == pytest.approx(62_619, abs=1000)


@pytest.mark.parametrize("dataset", [ErdosRenyi(400, 0.004), PowerLaw(2000, 2000)])
def test_a_sparse_graph_is_cut_to_its_largest_component(dataset):
    import networkx

    whole, graph = networkx.Graph(dataset.draw_edges().tolist()), dataset.load()
    assert set(graph.labels.tolist()) == max(networkx.connected_components(whole), key=len) != set(whole)
    assert connected_components(graph.adjacency())[0] == 1


def test_the_power_law_is_seeded_and_has_its_exponent():
    edges = PowerLaw(50_000, 500_000).draw_edges()
    assert np.array_equal(edges, PowerLaw(50_000, 500_000).draw_edges())
    assert not np.array_equal(edges, PowerLaw(50_000, 500_000, seed=1).draw_edges())
    degrees = np.bincount(edges.ravel())
    assert 1 + 1 / np.log(degrees[degrees > 50] / 50).mean() == pytest.approx(2.5, abs=0.15)


def test_drawn_pairs_are_uniform_over_different_nodes():
    counts = Counter(map(tuple, uniform_ranks(4, 12_000, 0).tolist()))
    assert set(counts) == set(permutations(range(4), 2))
    assert all(abs(count - 1000) < 130 for count in counts.values())


@pytest.mark.parametrize(
    ("dataset", "digest"),
    [
        (PowerLaw(2000, 2000), "3845e71061f55de7"),
        (PowerLaw(1000, 3), "e881323bc78e7870"),  # three components of one size
        (ErdosRenyi(5000, 0.005), "f401e62e0f6897eb"),
        (ErdosRenyi(400, 0.001), "40d4767aa7c75889"),
    ],
)
def test_the_same_arguments_give_the_released_graph(dataset, digest, monkeypatch, tmp_path):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path))
    monkeypatch.setattr("experiments.datasets.generators._CHUNK", 701)
    assert dataset.load().digest.startswith(digest)


def test_a_generator_never_holds_its_edges(monkeypatch, tmp_path):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path))
    monkeypatch.setattr("experiments.datasets.generators._CHUNK", 2**13)
    PowerLaw(5000, 20_000).load()  # loads the kernels
    tracemalloc.start()
    with settings_of(BLOCK=2**14, SPILL_BYTES=2**15):
        PowerLaw(5000, 800_000).load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 800_000
