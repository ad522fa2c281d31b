from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisper import BisperError, Graph
from experiments.datasets.generators import ErdosRenyi, PowerLaw
from experiments.datasets.meshes import Raster
from experiments.datasets.pairs import PairSet
from experiments.datasets.query_sets import QUERY_SETS
from tests.experiments.conftest import NOISY
from tests.oracles import graph_of, social


def drawn(source, name, count=60, seed=0):
    return [tuple(map(int, pair)) for pair in PairSet.choose(graph_of(source), name, count, seed).labels]


@given(nodes=st.integers(40, 200), seed=st.integers(0, 2**40))
def test_each_set_is_what_its_name_says(nodes, seed):
    source = nx.relabel_nodes(social(nodes), lambda node: 1000 - 3 * node)
    source.add_node(5000)
    degrees, tenth = sorted(degree for _, degree in source.degree), len(source) // 10
    hops = {
        name: {nx.shortest_path_length(source, *pair) for pair in drawn(source, name, seed=seed)}
        for name in ("edges", "near")
    }
    assert hops["edges"] == {1} and {2} <= hops["near"] <= {2, 3}
    for name, allowed in (("high_degree", degrees[-tenth:]), ("low_degree", degrees[:tenth])):
        pairs = drawn(source, name, seed=seed)
        ends = {end for pair in pairs for end in pair}
        assert len(ends) <= tenth and {source.degree[end] for end in ends} <= set(allowed)
        assert all(s != t for s, t in pairs)


def test_every_edge_is_equally_likely():
    source = nx.lollipop_graph(4, 3)
    counts = Counter(map(frozenset, drawn(source, "edges", 9000)))
    assert set(counts) == set(map(frozenset, source.edges))
    assert all(abs(count - 1000) < 120 for count in counts.values())


def test_ties_in_degree_are_not_broken_by_label():
    assert np.ptp(drawn(nx.cycle_graph(1000), "high_degree")) > 800


@pytest.mark.parametrize("name", QUERY_SETS)
def test_a_longer_draw_begins_with_the_shorter_whatever_the_order_in_memory(name):
    graph = graph_of(social())
    order = np.random.default_rng(0).permutation(graph.node_count)
    matrix, ranks = graph.adjacency()[order][:, order].sorted_indices(), graph.rank_of_node[order]
    arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), None, graph.labels
    shuffled = Graph(*arrays, np.argsort(ranks).astype(np.uint32), ranks, graph.digest)
    first = PairSet.choose(graph, name, 30, 1).ranks
    assert first == PairSet.choose(shuffled, name, 50, 1).ranks[:30] != PairSet.choose(graph, name, 30, 2).ranks


@pytest.mark.parametrize("name", QUERY_SETS)
def test_shorted_labels_are_drawn_as_one_node(name):
    graph = Graph.from_edges([(node, node + 1, node % 2) for node in range(41)], "resistance")
    nodes = PairSet.choose(graph, name, 200, 0).nodes(graph)
    assert (nodes[:, 0] != nodes[:, 1]).all()


def test_a_complete_graph_has_no_near_pairs(monkeypatch):
    monkeypatch.setattr("experiments.datasets.query_sets._MOST_REJECTIONS", 50)
    with pytest.raises(BisperError, match="two or three hops"):
        drawn(nx.complete_graph(5), "near")


def test_sets_are_swept_by_name_with_repeats_and_a_file_of_that_name_wins(bench):
    Path("near").write_text("0 1\n2 3\n")
    assert bench.run("-m", *NOISY, "pairs=uniform,edges,near", "queries=4", "repeats=3", "seed=5") == 0
    summary, rows = bench.summary(), bench.queries()
    assert summary.groupby("pairs_name", sort=False).queries.max().to_dict() == {"uniform": 4, "edges": 4, "near": 2}
    assert summary.groupby("pair_set").seed.agg(list).tolist() == [[5, 6, 7]] * 3
    assert rows.estimate.is_unique and set(rows.pairs_name) == set(summary.pairs_name)
    assert " edges " in bench.stdout
    assert bench.run(*NOISY, "queries=4", "seed=5") == 0
    assert "0 of 1 cells to run" in bench.stderr


def test_the_authors_pairs_come_from_the_data_folder(bench, shared, monkeypatch, tmp_path):
    monkeypatch.setenv("BISPER_DATA", str(tmp_path))
    (tmp_path / "facebook_combined.txt.gz").symlink_to(shared / "data" / "facebook_combined.txt.gz")
    command = ("dataset=facebook", "algorithm=power", "pairs=authors", "queries=3")
    assert bench.run(*command) == 2
    assert "samples/Facebook-uniform.query in the folder that BISPER_DATA names" in bench.stderr
    assert bench.run(*command, "dry_run=true") == 0
    assert "authors' query set for Facebook" in bench.stdout
    samples = shared / "reference" / "samples"
    (tmp_path / "Facebook-uniform.query").symlink_to(samples / "Facebook-uniform.query")
    assert bench.run(*command) == 0
    (published,) = samples.glob("Facebook*L_max=100.ground_truth")
    assert list(bench.queries().truth) == pytest.approx(np.loadtxt(published)[:3], abs=1e-12)
    assert list(bench.summary().pairs_name) == ["authors"]


@pytest.mark.parametrize("nodes", [2000, 20_000])
@pytest.mark.parametrize("generator", [ErdosRenyi, PowerLaw])
def test_a_degree_stays_fixed_as_the_graph_grows(generator, nodes):
    dataset = generator(nodes, degree=12)
    assert dataset.load().degrees.mean() == pytest.approx(12, rel=0.08)
    assert "degree 12" in dataset.title


@pytest.mark.parametrize("weighted", [False, True])
def test_a_raster_of_degree_four_has_no_diagonals(weighted):
    assert Raster(5, weighted=weighted, degree=4).load().edge_count == 40


@pytest.mark.parametrize(
    "build", [lambda: ErdosRenyi(5, degree=5), lambda: PowerLaw(9, degree=0), lambda: Raster(degree=6)]
)
def test_an_impossible_degree_is_refused(build):
    with pytest.raises(BisperError, match="degree must be"):
        build()
