from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bisper
from bisper.kernels.products import advance
from bisper.kernels.sums import run_sums

UNIT = 2.0**-53  # the most that one operation loses
positive = st.floats(1e-100, 1e100) | st.floats(0.1 * UNIT, 2 * UNIT) | st.just(1.0)


@given(st.lists(st.lists(positive, min_size=1, max_size=200), min_size=1, max_size=4))
def test_each_run_is_off_by_one_roundoff(runs):
    firsts = np.cumsum([0, *map(len, runs[:-1])])
    for found, run in zip(run_sums(np.concatenate(runs), firsts).tolist(), runs, strict=True):
        assert abs(Fraction(found) / sum(map(Fraction, run)) - 1) <= 1.001 * UNIT


def test_runs_beyond_the_first_block_and_at_the_end_of_the_range():
    terms = np.tile([1.0, *[0.75 * UNIT] * 3], 10_000)
    assert set(run_sums(terms, np.arange(0, len(terms), 4))) == {1 + 2 * UNIT}
    assert run_sums(np.array([1e308, 1.0, 1.0]), np.array([0])).tolist() == [1e308]


def test_many_parallel_edges_keep_the_bound():
    weights = [0.99 * UNIT, 1.0, *(0.99 * UNIT if i % 8 == 7 or i >= 119 else 1e-30 for i in range(126))]
    source = nx.MultiGraph([(0, 1, {"weight": weight}) for weight in weights])
    estimate = bisper.resistance(source, 0, 1, eps=3e-15)
    assert abs(Fraction(estimate.value) - 1 / sum(map(Fraction, weights))) <= 2 * UNIT < estimate.error_bound


@pytest.mark.parametrize("length", [*range(28, 44), 63, 64, 65, 1007])
def test_a_row_loses_no_more_than_the_allowance_assumes(length):
    """Each group of four after the first adds just under half a unit in the last place, and is lost."""
    terms = np.zeros((length, 1))
    terms[4::4] = terms[length - length % 4 :] = 0.999 * UNIT
    terms[0] = 1.0
    offsets, neighbours = np.array([0, *[length] * length], np.uint64), np.arange(length, dtype=np.uint32)
    found = np.zeros_like(terms)
    advance(offsets, neighbours, None, np.ones(length), terms, found, (0,))
    assert abs(Fraction(found.item(0)) - sum(map(Fraction, terms.ravel().tolist()))) <= 12 * UNIT
