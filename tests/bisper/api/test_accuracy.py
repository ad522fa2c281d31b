"""eps, rtol and the default, in any unit."""

import re
from contextlib import nullcontext
from fractions import Fraction
from math import comb

import networkx as nx
import numpy as np
import pytest

import bisper
from bisper import BisperError, Graph
from tests.bisper.solver.paths import PATHS, forced
from tests.oracles import exact, graph_of, social, truncated, with_weights

PAIRS = [(0, 1), (3, 20), (32, 35)]
SOURCE = with_weights(social(36), 2)
TRUTHS = [exact(SOURCE, s, t) for s, t in PAIRS]


def scaled(source, unit):
    return Graph.from_edges([(u, v, weight * unit) for u, v, weight in source.edges(data="weight", default=1)])


def chain(resistances):
    return Graph.from_edges([(node, node + 1, 1 / resistance) for node, resistance in enumerate(resistances)])


@pytest.mark.parametrize("rtol", [None, 1e-2, 1e-10])
@pytest.mark.parametrize("unit", [2.0**-300, 2.0**-40, 1, 2.0**43, 2.0**300])
@pytest.mark.parametrize(("method", "path"), [*(("solver", path) for path in PATHS), ("bisper", "chosen")])
def test_the_digits_do_not_depend_on_the_unit(method, path, unit, rtol):
    with forced(path) if method == "solver" else nullcontext():
        estimates = bisper.resistances(scaled(SOURCE, unit), PAIRS, rtol=rtol, method=method)
    for estimate, truth in zip(estimates, TRUTHS, strict=True):
        truth /= Fraction(unit)
        assert abs(Fraction(estimate.value) - truth) <= estimate.error_bound <= (rtol or 1e-6) * truth


@pytest.mark.parametrize("unit", [1e-12, 1e13])
def test_a_truncated_resistance_has_six_digits_too(unit):
    estimate = bisper.resistance(scaled(SOURCE, unit), 3, 20, length=12)
    assert estimate.value * unit == pytest.approx(truncated(SOURCE, 3, 20, 12), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "bisper"])
def test_a_hypercube_in_gigasiemens(method):
    graph = scaled(nx.convert_node_labels_to_integers(nx.hypercube_graph(11)), 1e9)
    edges = 11 * sum(comb(11, ones) for ones in range(12)) // 2
    assert bisper.resistance(graph, 0, 1, method=method).value == pytest.approx(2047 / edges / 1e9, rel=1e-6, abs=0)


@pytest.mark.parametrize("resistances", [[1e9], [1e6] * 1000])
def test_the_default_answers_in_gigaohms(resistances):
    estimate = bisper.resistance(chain(resistances), 0, len(resistances))
    assert abs(estimate.value - 1e9) <= estimate.error_bound + 1e-7 < 1e-5


@pytest.mark.parametrize("path", PATHS)
def test_the_default_is_also_absolute_where_doubles_allow(path):
    with forced(path):
        assert bisper.resistances(scaled(SOURCE, 1e-6), PAIRS).error_bound.max() <= 1e-6
        assert bisper.resistance_matrix(scaled(nx.cycle_graph(200), 1e-4), range(9)).error_bound.max() <= 1e-6


@pytest.mark.parametrize("path", PATHS)
def test_the_default_keeps_six_digits_over_a_hundred_decades(path):
    source = with_weights(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4)), 100)
    with forced(path, last_resort=True):
        estimates = bisper.resistances(graph_of(source), source.edges)
    for estimate, (s, t) in zip(estimates, source.edges, strict=True):
        truth = exact(source, s, t)
        assert abs(Fraction(estimate.value) - truth) <= estimate.error_bound <= 1e-6 * truth


def test_the_default_of_a_small_graphs_matrix_is_absolute_too():
    assert bisper.resistance_matrix(scaled(nx.cycle_graph(400), 1e-4), range(0, 400, 50)).error_bound.max() <= 1e-6


def test_with_both_either_suffices():
    graph = chain([1e9, 1e-9])
    with pytest.raises(BisperError, match="Raise eps"):
        bisper.resistances(graph, [(0, 1), (1, 2)], 1e-12)
    with pytest.raises(BisperError, match="Raise rtol"):
        bisper.resistances(graph, [(0, 1), (1, 2)], rtol=1e-17)
    assert bisper.resistance(graph, 0, 1, eps=1e-12, rtol=1e-9).value == pytest.approx(1e9)
    assert bisper.resistance(graph, 0, 1, eps=1e-3, rtol=1e-17).value == pytest.approx(1e9)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (chain([1e7] * 1000), {"eps": 1e-6}),
        (chain([1e7] * 1000), {"rtol": 1e-16}),
        (chain(np.geomspace(1, 1e6, 60)), {"eps": 1e-13, "length": 40}),
    ],
)
def test_the_advice_of_a_refusal_suits_every_pair(graph, options, threads):
    pairs = [(0, node) for node in range(graph.node_count)]
    with pytest.raises(BisperError, match="Raise") as refusal:
        bisper.resistances(graph, pairs, threads=threads, **options)
    name, advice = re.search(r"Raise (eps|rtol) to (\S+)", str(refusal.value)).groups()
    estimates = bisper.resistances(graph, pairs, threads=threads, **options | {name: float(advice)})
    assert (estimates.error_bound <= float(advice) * (estimates.value if name == "rtol" else 1)).all()


@pytest.mark.parametrize("rtol", [0, 1, -1e-3, "tight"])
def test_a_bad_rtol_is_named(rtol):
    with pytest.raises(BisperError, match="rtol"):
        bisper.resistance([(0, 1)], 0, 1, rtol=rtol)
