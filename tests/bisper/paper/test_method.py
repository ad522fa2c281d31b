import math

import networkx as nx
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisper.kernels import fenwick
from bisper.paper.method import PaperBiSPER, choose_r_max
from tests.oracles import (
    assert_rarely_fails,
    assert_unbiased,
    clique_with_tails,
    over_seeds,
    social,
    truncated,
)

DENSE = nx.gnp_random_graph(300, 0.6, seed=3)
DENSE.add_edge(0, 1)
# With these degrees one endpoint is pushed, and the other keeps its whole mass as a residue of layer 0.
LOPSIDED = nx.compose(nx.star_graph(1500), social(200))
SAMPLING = {
    "no push": (DENSE, 0, 1, 4, 0.2),
    "push": (social(400), 398, 200, 8, 0.2),
    "leaves": (social(400), 397, 399, 8, 0.2),
    "one endpoint pushed": (LOPSIDED, 0, 199, 3, 0.2),
    "tails of a clique": (clique_with_tails(), 191, 193, 5, 0.1),
}

# Python cannot call the steps of a kernel.
update = numba.njit(lambda pool, tree, layer, amount: fenwick.update(pool, tree, layer, amount))
query = numba.njit(lambda pool, tree, layer: fenwick.query(pool, tree, layer))


def r_max_of(source, s, t, length, eps):
    return choose_r_max(length, eps / 2, 0.1, min(source.degree(s), source.degree(t)), source.number_of_edges())


def test_the_three_cases_of_r_max():
    assert choose_r_max(100, 5e-4, 0.01, 44, 88_234) == 0
    assert choose_r_max(100, 5e-2, 0.01, 115, 88_234) == 1 / 115
    printed = 5e-2 ** (2 / 3) / (2 ** (2 / 3) * 101 ** (4 / 3) * math.log(200) ** (1 / 3))
    assert choose_r_max(100, 5e-2, 0.01, 44, 88_234) == pytest.approx(printed, rel=0.01)


def test_the_cases_below_take_the_branches_that_they_name():
    assert r_max_of(*SAMPLING["no push"]) == 1 / min(DENSE.degree(0), DENSE.degree(1))
    assert 1 / LOPSIDED.degree(0) < r_max_of(*SAMPLING["one endpoint pushed"]) < 1


@pytest.mark.parametrize("case", SAMPLING)
def test_sampling_is_unbiased_and_meets_eps(case):
    source, s, t, length, eps = SAMPLING[case]
    answers, truth = over_seeds(PaperBiSPER(eps, 0.1, length), source, s, t, 600), truncated(source, s, t, length)
    assert all(answer.walk_steps > 0 and not answer.certain for answer in answers)
    assert (answers[0].edges_pushed == 0) == (case == "no push")
    assert_unbiased(answers, truth)
    assert_rarely_fails([abs(answer.value - truth) > eps / 2 for answer in answers], 0.1)


def test_pushing_everything_is_exact():
    source = social(400)
    assert r_max_of(source, 398, 200, 30, 1e-3) == 0
    (answer,) = over_seeds(PaperBiSPER(1e-3, 0.1, 30), source, 398, 200, 1)
    assert answer.certain
    assert answer.walk_steps == 0
    assert answer.value == pytest.approx(truncated(source, 398, 200, 30), abs=1e-13)


def test_a_push_that_leaves_no_residue_needs_no_samples():
    source = nx.cycle_graph(2000)
    assert r_max_of(source, 0, 1, 2, 1e-2) > 0
    (answer,) = over_seeds(PaperBiSPER(1e-2, 0.1, 2), source, 0, 1, 1)
    assert answer.walk_steps == 0
    assert answer.value == pytest.approx(truncated(source, 0, 1, 2), abs=1e-15)


@given(st.lists(st.integers(-99, 99), min_size=1, max_size=70))
def test_fenwick_trees_give_prefix_sums(amounts):
    pool = np.zeros((2, len(amounts)))
    for layer, amount in enumerate(amounts):
        update(pool, 1, layer, amount)
    assert [query(pool, 1, layer) for layer in range(len(amounts))] == np.cumsum(amounts).tolist()
    assert not pool[0].any()
