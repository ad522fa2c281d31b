import re
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import bisper
from bisper import BisperError
from bisper.deadline import OutOfTimeError, time_limit
from bisper.measures import inverse_model
from bisper.measures.intervals import Draw, trace_bound, variance_bound
from tests.bisper.measures.truth import dense_matrix, misses, on_path
from tests.oracles import assert_rarely_fails, graph_of, social, with_weights


def slow_modes():
    """Dense clusters on long, weak paths."""
    source = nx.disjoint_union_all([nx.random_regular_graph(6, 30, seed) for seed in range(4)])
    for cluster in range(3):
        nx.add_path(source, [30 * cluster, *range(len(source), len(source) + 15), 30 * cluster + 31], weight=0.01)
    return source


@pytest.mark.parametrize(
    ("source", "path"),
    [
        (slow_modes(), "jacobi"),
        (slow_modes(), "approximate on a core"),
        (with_weights(social(150), 2), "jacobi on a core"),
    ],
)
@pytest.mark.slow
def test_sampled_bounds_rarely_miss_and_are_of_use(source, path):
    graph, matrix, p_f = graph_of(source), dense_matrix(source), 0.1
    degrees = np.array([source.degree(node, "weight") for node in sorted(source)])
    truths = {
        bisper.edge_resistances: matrix[tuple(np.array(sorted(map(sorted, source.edges))).T)],
        bisper.closeness: 1 / matrix.sum(0),
        lambda graph, **options: bisper.resistances_from(graph, 5, **options): matrix[5],
        bisper.kirchhoff_index: matrix.sum() / 2,
        bisper.kemeny_constant: degrees @ matrix @ degrees / (2 * degrees.sum()),
    }
    with on_path(path):
        runs = [[function(graph, p_f=p_f, seed=seed, threads=1) for function in truths] for seed in range(24)]
    for results, truth in zip(zip(*runs, strict=True), truths.values(), strict=True):
        missed = np.array([misses(found, truth, 1e-10) for found in results]).reshape(len(results), -1)
        certain = np.array([found.certain for found in results]).reshape(missed.shape)
        assert not missed[certain].any() and not certain.all()
        assert_rarely_fails(missed[:, -1], p_f)
        assert missed.mean() <= 1.5 * p_f
        errors = [np.abs(found.value - truth) for found in results]
        assert np.median([found.error_bound for found in results]) <= 10 * np.mean(errors)


@pytest.mark.parametrize("spectrum", [[1.0], [1.0, 0.5, 0.1], [1.0] * 40])
def test_the_intervals_keep_their_chance(spectrum):
    samples = np.random.default_rng(0).standard_normal((1500, 16, 8, len(spectrum))) * np.sqrt(spectrum)
    draw, squares = Draw(128, 0.0, 0.0), (samples**2).mean(axis=(1, 2))
    outside = np.abs(squares[:, 0] - 1) > variance_bound(squares[:, 0], draw, 0.05)
    assert_rarely_fails(outside, 0.05)
    assert outside.any()
    crossed = np.sqrt(((samples[:, :, :4] @ samples[:, :, 4:].swapaxes(2, 3)) ** 2).mean(axis=(1, 2, 3)))
    bounds = [trace_bound(total, cross, 1, draw, 0.05) for total, cross in zip(squares.sum(1), crossed, strict=True)]
    assert_rarely_fails(np.abs(squares.sum(1) - sum(spectrum)) > bounds, 0.05)


def test_threads_change_nothing_and_the_functions_share_their_work():
    def run(threads):
        graph = graph_of(social(300))
        with (
            on_path("jacobi on a core"),
            mock.patch.object(inverse_model, "take_moments", wraps=inverse_model.take_moments) as spy,
        ):
            edges, first_calls = bisper.edge_resistances(graph, threads=threads), spy.call_count
            results = [
                edges,
                bisper.closeness(graph, threads=threads),
                bisper.resistances_from(graph, 7, threads=threads),
                bisper.resistance_matrix(graph, range(30), threads=threads),
                bisper.kemeny_constant(graph, threads=threads),
            ]
        assert spy.call_count == first_calls > 0
        return [np.array([found.value, found.error_bound]).tolist() for found in results]

    assert run(1) == run(3)


def test_more_samples_meet_an_accuracy_that_solves_would_not_afford():
    source = nx.random_regular_graph(8, 2000, seed=1)
    with on_path("jacobi"):
        graph = graph_of(source)
        eps = bisper.kirchhoff_index(graph).error_bound / 1.5
        found = bisper.kirchhoff_index(graph, eps)
    assert not found.certain and found.error_bound <= eps
    assert not misses(found, 2000 * (1 / nx.laplacian_spectrum(source)[1:]).sum())


@pytest.mark.parametrize("function", [bisper.edge_resistances, bisper.kirchhoff_index, bisper.resistance_matrix])
@pytest.mark.parametrize("path", ["small", "jacobi"])
def test_advice_on_precision_is_answered(function, path):
    with on_path(path):
        graph = graph_of(social())
        with pytest.raises(BisperError, match="too large to guarantee") as refusal:
            function(graph, eps=1e-18)
        eps = float(re.search(r"Raise eps to (\S+)", str(refusal.value))[1])
        assert np.all(function(graph, eps=eps).error_bound <= eps)


def test_hours_of_work_are_refused_with_advice_that_is_answered(monkeypatch):
    monkeypatch.setattr("bisper.solver.costs.HOUR", 2e7)
    with on_path("jacobi"):
        graph = graph_of(social(400))
        with pytest.raises(BisperError, match=r"would take about \S+ hours") as refusal:
            bisper.edge_resistances(graph, 1e-5)
        eps = float(re.search(r"Raise eps to (\S+)", str(refusal.value))[1])
        assert bisper.edge_resistances(graph, eps).error_bound.max() <= eps


def test_an_interrupted_call_leaves_the_graph_usable():
    graph = graph_of(nx.cycle_graph(2000))
    with pytest.raises(OutOfTimeError), time_limit(-1):
        bisper.edge_resistances(graph)
    assert bisper.edge_resistances(graph).value == pytest.approx(1999 / 2000)
