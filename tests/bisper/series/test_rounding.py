"""Sums beside hubs, very long series, and refusals for rounding."""

import math
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

from baselines.amc import AMC
from baselines.geer import GEER
from baselines.power import PowerIteration
from baselines.tranprob import TranProb
from bisper import BisperError
from bisper.errors import PrecisionError
from bisper.graph.network import network_of
from bisper.paper import PaperBiSPER
from bisper.series.rounding import rounded_up
from bisper.tuned import BiSPER
from groundtruth import ground_truth
from tests.odd_graphs import Case, two_hubs
from tests.test_bounds import advised_eps


def case_of(source, terminals):
    return Case(list(source.edges(data="weight", default=1.0)), terminals)


def assert_within(algorithm, case, pairs=slice(None)):
    answers = algorithm.prepare(case.graph).query_all(case.queries()[pairs])
    for answer, truth in zip(answers, case.truths(algorithm.length)[pairs], strict=True):
        assert abs(Decimal(answer.value) - truth) <= answer.error_bound <= algorithm.eps
    return answers


@pytest.fixture(scope="module")
def hubs():
    return Case(two_hubs(30_000, 30_000), [0, 1, 2])


@pytest.fixture(scope="module")
def uneven_hubs():
    return Case(two_hubs(21_000, 13_000, 1.7, 0.3, 0.7), [0, 1, 2])


@pytest.mark.parametrize(
    "algorithm", [BiSPER(1e-10, length=1200), PowerIteration(1e-10, 1200)], ids=["bisper", "power"]
)
@pytest.mark.parametrize("graph", ["hubs", "uneven_hubs"])
def test_two_joined_hubs_are_answered_within_a_fine_bound(algorithm, graph, request):
    assert_within(algorithm, request.getfixturevalue(graph), slice(1))


def test_two_joined_hubs_are_answered_with_an_automatic_length(uneven_hubs):
    assert_within(BiSPER(1e-10), uneven_hubs)


@pytest.fixture(scope="module")
def pushed_hub():
    """The star beside it keeps the hub's leaves a small part of the graph, so they are pushed and not multiplied."""
    return Case([*two_hubs(5000, 3), *((6000, 6001 + leaf, 1.0) for leaf in range(20_000))], [0, 1, 2])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [PaperBiSPER, GEER, lambda eps, length: BiSPER(eps, length=length, r_max=1e-300)])
@pytest.mark.parametrize("eps", [1e-8, 1e-12])
def test_pushes_into_a_hub_stay_within_the_bound(kind, eps, pushed_hub):
    assert all(answer.certain for answer in assert_within(kind(eps, length=40), pushed_hub))


def test_the_truth_keeps_its_digits_beside_hubs(uneven_hubs):
    truths = ground_truth(uneven_hubs.graph, np.array(uneven_hubs.queries())[:, :2], 200)
    assert truths == pytest.approx([float(truth) for truth in uneven_hubs.truths(200)], rel=2e-14, abs=0)


def test_a_hubs_weighted_degree_is_rounded_once(uneven_hubs):
    degree = network_of(uneven_hubs.graph).degrees[uneven_hubs.graph.node(0)]
    assert degree == math.fsum([1.7, *[0.3] * 21_000])


@pytest.mark.parametrize("eps", [1e-2, 1e-6, 1e-12])
def test_a_tiny_graph_takes_a_huge_length_in_few_products(eps):
    (answer,) = assert_within(BiSPER(eps, length=2 * 10**7), case_of(nx.complete_graph(3), [0, 1]))
    assert answer.certain
    assert answer.edges_pushed <= 6 * (20_000 if eps == 1e-2 else 3)


@pytest.mark.parametrize(
    "build",
    [
        BiSPER,
        PaperBiSPER,
        GEER,
        lambda eps: PaperBiSPER(eps, length=300),
        lambda eps: AMC(eps, length=0),
        lambda eps: TranProb(eps, length=0),
    ],
)
@pytest.mark.parametrize("eps", [1e-18, 5e-300])
def test_the_eps_that_a_refusal_advises_serves_all_its_queries(build, eps):
    case = case_of(nx.lollipop_graph(5, 6), [0, 1, 5, 10])
    with pytest.raises(PrecisionError, match="rounding") as refusal:
        build(eps).prepare(case.graph).query_all(case.queries())
    assert advised_eps(refusal.value) < 1e-9
    assert_within(build(advised_eps(refusal.value)), case)


@pytest.mark.parametrize("kind", [PaperBiSPER, GEER])
def test_a_sum_that_outgrows_its_eps_is_refused_afterwards(kind):
    """Here a_0 is 1.1, which the eps allows, and the sum is about 20."""
    case = case_of(nx.lollipop_graph(10, 40), [9, 49])
    with pytest.raises(PrecisionError):
        kind(3e-12, length=1000).prepare(case.graph).query_all(case.queries())


def test_no_eps_is_advised_that_would_take_days():
    case = case_of(nx.complete_graph(3), [0, 1])
    with pytest.raises(BisperError, match="days"):
        AMC(1e-18, length=5).prepare(case.graph).query_all(case.queries())


def test_advice_is_rounded_up():
    assert [rounded_up(number) for number in (1.04e-11, 9.2e-7, 2.0, 2.5e3)] == ["2e-11", "1e-06", "2e+00", "3e+03"]
