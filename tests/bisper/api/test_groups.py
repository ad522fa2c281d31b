import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import bisper
from bisper import BisperError
from tests.bisper.solver.paths import counted_factorizations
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


@pytest.mark.parametrize(("decades", "unit"), [(0, 1), (3, 1), (1, 1e-4), (1, 1e-15)])
def test_regions_share_one_factor_in_any_unit(decades, unit):
    source = with_weights(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)), decades)
    for *_, data in source.edges(data=True):
        data["weight"] *= unit
    cells, graph = np.arange(1600).reshape(40, 40), graph_of(source)
    regions = [cells[r : r + 5, c : c + 4].ravel().tolist() for r, c in [(0, 0), (0, 4), (20, 9), (33, 30)]] + [[777]]
    pairs = list(itertools.combinations(regions, 2))
    with counted_factorizations() as factored:
        found = bisper.resistances(graph, pairs)
    assert factored.call_count == 1
    laplacian = nx.laplacian_matrix(source, range(1600)).tocsc()
    for (first, second), estimate in zip(pairs, found, strict=True):
        potentials, free = np.isin(range(1600), first) * 1.0, np.setdiff1d(range(1600), first + second)
        potentials[free] = spsolve(laplacian[free][:, free], -(laplacian @ potentials)[free])
        truth = 1 / (potentials @ laplacian @ potentials)
        assert abs(estimate.value - truth) - 1e-12 * truth <= estimate.error_bound <= 1e-6 * truth
        assert estimate.error_bound <= max(1e-6, 1e-10 * truth)
