"""Local pushes with a stored sketch: how often their bounds miss, when `auto` takes them, and how they are kept."""

from dataclasses import replace
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import bisper
from bisper import BisperError, Graph
from bisper.accuracy import Accuracy
from bisper.building.graph_file import Attachment, read_graph_file, write_graph
from bisper.cli import main
from bisper.request import Request
from bisper.sketched import SketchedPush, samples
from bisper.sketched.forecast import forecast_for
from bisper.sketched.pairs import sketched_pushes
from bisper.solver.cache import kept_factorization
from bisper.solver.planning import Need, factorize
from experiments.bench.graphs import _communities
from experiments.datasets.generators import PowerLaw
from tests.bisper.solver.paths import forced, with_pushes
from tests.oracles import graph_of, grounded, with_weights

pytestmark = pytest.mark.slow


def _two_communities(bridge):
    source = nx.disjoint_union(nx.barabasi_albert_graph(150, 3, seed=1), nx.random_regular_graph(6, 150, seed=2))
    source.add_edge(5, 200, weight=bridge)
    return source


def _in_unit(source, unit):
    nx.set_edge_attributes(source, {(u, v): unit * w for u, v, w in source.edges(data="weight", default=1)}, "weight")
    return source


GRAPHS = {
    "social": lambda: nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0),
    "weights over four decades": lambda: with_weights(nx.barabasi_albert_graph(300, 4, seed=0), 2),
    "a bridge": lambda: _two_communities(1.0),
    "a weak bridge, in a small unit": lambda: _in_unit(_two_communities(1e-3), 1e-40),
    "a bipartite mesh": lambda: nx.convert_node_labels_to_integers(nx.grid_graph([7, 7, 6])),
    "two components": lambda: nx.disjoint_union(nx.random_regular_graph(5, 150, seed=0), nx.wheel_graph(150)),
}


@pytest.mark.parametrize("path", ["jacobi", "approximate on a core"])
@pytest.mark.parametrize("name", GRAPHS)
def test_each_pair_misses_its_bound_in_few_of_many_sketches(name, path):
    source, p_f, sketches = GRAPHS[name](), 0.2, 150
    labels = [(140, 149), (3, 77), (160, 290), (120, 121)] + [(148, 280)] * nx.is_connected(source)
    graph, truths = graph_of(source), np.array([grounded(source, s, t) for s, t in labels])
    with forced(path):
        factorization = factorize(graph, Need(1), 1)
    pairs, found = graph.nodes(np.array(labels)), []
    for seed in range(sketches):
        sketch = samples.build_sketch(factorization, 16, seed, 1)
        found.append(sketched_pushes(factorization, sketch, Accuracy(rtol=0.3), p_f)(pairs))
    value, bound, _, certain = np.array(found).transpose(2, 0, 1)
    is_sampled = np.isfinite(bound) & (certain == 0)
    assert is_sampled.mean() > 0.5
    assert (bound <= 0.3 * (value - bound))[is_sampled].all()
    misses = (np.abs(value - truths) > bound) & np.isfinite(bound)
    assert (misses.sum(axis=0) <= binom.ppf(0.999, sketches, p_f)).all()
    # Bounds that are never missed at this p_f would be wider than they need be.
    assert misses.any()


def test_the_estimate_at_the_first_look_is_unbiased():
    source = GRAPHS["social"]()
    graph = graph_of(source)
    with forced("jacobi on a core"):
        factorization = factorize(graph, Need(1), 1)
    pair = graph.nodes(np.array([(250, 299)]))
    sketches = (samples.build_sketch(factorization, 8, seed, 1) for seed in range(400))
    values = np.array([sketched_pushes(factorization, each, Accuracy(1e3), 0.01)(pair)[0, 0] for each in sketches])
    assert abs(values.mean() - grounded(source, 250, 299)) < 3.5 * values.std() / 20 < 0.1 * values.mean()


@settings(max_examples=30)
@given(st.integers(0, 999), st.sampled_from([1e-40, 1.0, 1e45]))
def test_a_stored_sample_is_within_one_scale_of_the_computed_one(seed, unit):
    random = np.random.default_rng(seed)
    batches = unit * random.standard_normal((8, 20, 8)) * 10 ** random.uniform(0, 3, (8, 20, 1))
    stored, scales = np.zeros((20, 64), np.int16), np.zeros(20)
    for number, batch in enumerate(batches):
        samples._append(batch.copy(), np.zeros(20, np.uint32), np.full(20, 0.05), stored, scales, 8 * number)
    centred = np.hstack(batches - batches.mean(axis=1, keepdims=True))
    assert (np.abs(stored * scales[:, None] - centred) <= scales[:, None]).all()
    assert (np.abs(stored).max(axis=1) > 16_000).all()


@pytest.fixture(scope="module")
def large():
    return PowerLaw(20_000, 120_000).load()


@pytest.fixture(scope="module")
def pairs(large):
    return large.labels[np.random.default_rng(0).integers(0, len(large.labels), (3000, 2))]


def counted_sketches():
    return mock.patch.object(samples, "build_sketch", wraps=samples.build_sketch)


def test_auto_takes_the_sketch_for_many_loose_pairs_and_says_what_the_bounds_rest_on(large, pairs):
    found = bisper.resistances(replace(large), pairs, 1e-3, p_f=0.001)
    assert found.method == "sketch" and found.certain.mean() < 0.05 and found.error_bound.max() <= 1e-3
    assert "1 - 0.001" in found.note and "share one sketch" in found.note
    truth = bisper.resistances(replace(large), pairs[:200], 1e-9)
    is_finite = np.isfinite(truth.value)
    assert (found.value[:200][~is_finite] == np.inf).all()
    assert (np.abs(found.value[:200][is_finite] - truth.value[is_finite]) <= found.error_bound[:200][is_finite]).all()
    again = bisper.resistances(replace(large), pairs[::-1, ::-1], 1e-3, p_f=0.001, threads=3)
    assert again.value.tolist() == found.value[::-1].tolist()


def test_bounds_stay_certain_unless_all_conditions_hold_even_with_a_kept_sketch(large, pairs):
    graph = bisper.prepare(replace(large))
    assert bisper.resistances(graph, pairs[:101], rtol=1e-2).method == "sketch"
    for found in (
        bisper.resistances(graph, pairs[:100], rtol=1e-2),
        bisper.resistances(graph, pairs[:200]),
        bisper.resistances(graph, pairs[:200], method="sketch"),
        bisper.resistances(graph, pairs[:200], 1e-10),
        bisper.resistances(graph, pairs[:200], rtol=1e-2, method="solver"),
        bisper.resistance_matrix(graph, graph.labels[:30], rtol=1e-2),
    ):
        assert found.method == "solver" and found.certain.all()


def test_a_kept_sketch_serves_its_seed_alone_and_survives_a_file(large, pairs, tmp_path):
    with counted_sketches() as built:
        graph = bisper.prepare(replace(large), seed=7)
        graph.save(tmp_path / "graph.bisper")
        kept, opened = (bisper.resistances(each, pairs, 1e-3, seed=7) for each in (graph, tmp_path / "graph.bisper"))
        assert built.call_count == 1 and kept.method == "sketch"
        assert kept.value.tolist() == opened.value.tolist()
        other = bisper.resistances(graph, pairs, 1e-3, seed=8)
        assert built.call_count == 2 and (other.value != kept.value).mean() > 0.9
    assert bisper.resistances(replace(large), pairs, 1e-3, seed=8).value.tolist() == other.value.tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"count": 128}, "sketch's size"), ({"version": 2}, "later release"), ({"error": -1}, "sketch's values")],
)
def test_a_stored_sketch_that_does_not_fit_is_refused(large, tmp_path, change, message):
    bisper.prepare(replace(large)).save(tmp_path / "graph.bisper")
    graph, (facts, arrays), *_ = read_graph_file(tmp_path / "graph.bisper")
    write_graph(graph, tmp_path / "bad.bisper", "", Attachment(facts | {"sketch": facts["sketch"] | change}, arrays))
    with pytest.raises(BisperError, match=message):
        bisper.load(tmp_path / "bad.bisper")


def test_pairs_across_a_bottleneck_go_to_the_solver_and_auto_foresees_it():
    random = np.random.default_rng(0)
    edges = np.concatenate([random.integers(0, 4000, (30_000, 2)) + shift for shift in (0, 4000)])
    graph = Graph.from_edges(np.append(edges, [[0, 4000]], axis=0))
    across = np.column_stack([random.integers(0, 4000, 400), random.integers(4000, 8000, 400)])
    with counted_sketches() as built:
        truth = bisper.resistances(graph, across, 1e-3)
    assert truth.certain.all() and not built.call_count
    found = bisper.resistances(graph, [*across[:5], (1, 2)], 1e-3, method="sketch")
    assert found.certain.tolist() == [True] * 5 + [False]
    assert found.value[:5] == pytest.approx(truth.value[:5], abs=2e-3)


def test_more_pairs_get_a_larger_sketch(large, pairs):
    factorization, nodes = factorize(large, Need(256), 1), large.nodes(pairs)
    few, many = (
        forecast_for(factorization, rows, Request(Accuracy(1e-3))) for rows in (nodes[:800], nodes.repeat(30, 0))
    )
    assert few.samples < many.samples == 64


def test_auto_foresees_that_tight_communities_trap_the_pushes():
    graph = _communities(40, 1000)
    pairs = np.random.default_rng(0).integers(0, 40_000, (1000, 2))
    factorization, request = factorize(graph, Need(256), 1), Request(Accuracy(1e-3))
    assert np.isfinite(sketched_pushes(factorization, None, request.accuracy, 0.01)(pairs[:8])[:, 1]).all()
    assert forecast_for(factorization, pairs, request) is None


def test_a_graph_that_factors_gets_no_sketch():
    graph = bisper.prepare(graph_of(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))))
    assert samples.kept_sketch(kept_factorization(graph)[0]) is None
    assert bisper.resistance(graph, 0, 5, 0.1, method="sketch").certain
    assert SketchedPush().prepare(graph).query(0, 5, 0).certain


def test_a_failure_probability_that_no_look_allows_leaves_the_pairs_to_the_solver():
    with forced("jacobi"), with_pushes():
        found = bisper.resistance(graph_of(GRAPHS["social"]()), 3, 77, 1e-2, method="sketch", p_f=1e-300)
    assert found.certain and found.value == pytest.approx(grounded(GRAPHS["social"](), 3, 77), abs=1e-2)


def test_the_harness_and_the_command_reach_the_method(large, pairs, tmp_path, capsys):
    s, t = large.nodes(pairs[0]).tolist()
    answer = SketchedPush(1e-3, samples=24).prepare(large).query(s, t, 0)
    assert not answer.certain and answer.edges_pushed < len(large.neighbours) / 10
    assert answer.value == pytest.approx(bisper.resistance(large, *pairs[0]).value, abs=answer.error_bound)
    with pytest.raises(BisperError, match="multiple of 8"):
        SketchedPush(samples=20)
    large.save(tmp_path / "graph.bisper")
    arguments = ["query", str(tmp_path / "graph.bisper"), *map(str, pairs[0]), "--eps", "1e-3", "--method", "sketch"]
    assert main(arguments) == 0
    assert "share one sketch" in capsys.readouterr().err
