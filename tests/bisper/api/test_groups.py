import networkx as nx
import numpy as np
import pytest

import bisper
from bisper import BisperError
from tests.oracles import graph_of, grounded, social, truncated, with_weights

SOURCE = with_weights(social(), 2)


def joined(*groups):
    """With each group merged into its least label."""
    keeper = {node: min(group) for group in groups for node in group}
    result = nx.empty_graph(len(SOURCE))
    for u, v, weight in SOURCE.edges(data="weight"):
        if (u := keeper.get(u, u)) != (v := keeper.get(v, v)):
            result.add_edge(u, v, weight=weight + result.get_edge_data(u, v, {"weight": 0})["weight"])
    return result


def test_a_group_is_shorted_for_its_own_pair_only():
    left, right = {1, 20, 33}, [5, 58]
    truths = [grounded(joined(left, right), 1, 5), grounded(joined(left), 1, 7), grounded(SOURCE, 7, 20), 0]
    found = bisper.resistances(SOURCE, [(left, right), (np.array([*left]), 7), (7, [20]), (left, [33, 2])])
    assert found.value == pytest.approx(truths) and found.certain.all()
    assert bisper.resistance(SOURCE, left, right, length=5, eps=1e-9).value == pytest.approx(
        truncated(joined(left, right), 1, 5, 5)
    )
    matrix = bisper.resistance_matrix(SOURCE, [left, right, 7, 20]).value
    assert [matrix[1, 0], matrix[0, 2], matrix[3, 2], matrix[0, 3]] == pytest.approx(truths)
    assert bisper.resistances_from(SOURCE, left).value[[7, 33]] == pytest.approx([truths[1], 0])
    assert bisper.potentials(SOURCE, left, right)[[1, 20, 33, 5, 58]] == pytest.approx([truths[0]] * 3 + [0, 0])


def test_tuples_and_known_frozensets_are_labels():
    assert bisper.resistance(nx.grid_2d_graph(2, 2), (0, 0), (1, 1)).value == pytest.approx(1)
    assert bisper.resistance(nx.grid_2d_graph(2, 2), [(0, 0), (0, 1)], {(1, 0), (1, 1)}).value == pytest.approx(0.5)
    ends = frozenset({1, 2}), frozenset({3})
    assert bisper.resistance(nx.path_graph([ends[0], 1, 2, ends[1]]), *ends).value == pytest.approx(3)
    assert bisper.resistance(nx.path_graph(4), *ends).value == pytest.approx(1)


@pytest.mark.parametrize(("group", "message"), [([], "empty"), ({1, 99}, "no node 99"), (np.ones(60, bool), "mask")])
def test_bad_groups(group, message):
    with pytest.raises(BisperError, match=message):
        bisper.resistance(graph_of(SOURCE), group, 3)
