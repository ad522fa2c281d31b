"""The patch's identity and bounds, against dense matrices."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisper.graph.network import network_of
from bisper.kernels.randomness import stream_of
from bisper.tuned import workspace
from bisper.tuned.patch import Patch
from bisper.tuned.residues import Residues
from tests.oracles import graph_of, social, with_weights

# The kernels of the patch take a minute to compile, so every test that reaches them is slow.
pytestmark = pytest.mark.slow

GRAPHS = {
    "social": social(400),
    "weighted": with_weights(social(400), 3),
    "bipartite": nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20)),
    "cliques": nx.ring_of_cliques(10, 40),
    "two components": nx.disjoint_union(nx.path_graph(150), nx.star_graph(249)),
}
QUERIES = st.tuples(
    st.sampled_from(sorted(GRAPHS)),
    st.lists(st.integers(0, 399), min_size=2, max_size=2, unique=True),
    st.one_of(st.integers(0, 12), st.integers(13, 300)),
    st.sampled_from([1.0, 0.1, 1e-2, 1e-3, 1e-4]),
)


def pushed(name, pair, length, r_max):
    graph = graph_of(GRAPHS[name])
    residues = Residues(network_of(graph))
    residues.start(*pair, length)
    residues.grow(r_max)
    return graph.adjacency(), residues, residues.push()


def tabulated(residues):
    """The patch, and the views of the kernels' flat arrays."""
    residues.walk(1, stream_of(0))
    patch = Patch(*residues._work.patch)
    with pytest.MonkeyPatch.context() as patcher:
        patcher.setattr(workspace, "_rows", workspace._rows.py_func)
        return patch, workspace._fluxes.py_func(residues._work, patch.counts)[0]


@given(QUERIES)
def test_the_part_inside_and_the_mean_of_the_walks_make_the_sum(query):
    (matrix, residues, push), (_, (s, t), length, _) = pushed(*query), query
    patch, fluxes = tabulated(residues)
    degrees, nodes = matrix.sum(0), patch.nodes[1 : len(fluxes.table)]
    first_term = 1 / degrees[s] + 1 / degrees[t]
    layers = np.zeros((length + 1, 400))
    layers[: len(fluxes.sums), nodes] = (
        first_term * (fluxes.table[1:] @ fluxes.rates.astype(float)).T[: len(fluxes.sums)]
    )
    walk, walkers, sums, truth, rest = np.zeros(400), np.zeros(400), layers.cumsum(0), 0.0, 0.0
    walk[[s, t]] = 1, -1
    for layer in range(length + 1):
        walkers += degrees * layers[layer]
        truth, rest = truth + walk[s] / degrees[s] - walk[t] / degrees[t], rest + walkers @ sums[length - layer]
        walk, walkers = matrix @ (walk / degrees), matrix @ (walkers / degrees)
    assert abs(push.exact_part + rest - truth) <= push.rounding <= 1e-2 * push.rest_bound + 1e-9
    assert abs(push.exact_part - truth) <= push.rest_bound + push.rounding
    masses = (degrees * abs(layers).sum(0))[nodes]
    assert (masses <= np.diff(fluxes.sizes) + 1e-15 * fluxes.sizes[-1]).all()


@given(QUERIES)
def test_no_walk_passes_the_bound_and_batches_see_the_same_residues(query):
    _, residues, push = pushed(*query)
    batches = [residues.walk(1, stream_of(seed)) for seed in [*range(30), 0]]
    assert batches[0] == batches[-1]
    assert max(abs(batch.total) for batch in batches) <= push.walk_bound


def test_a_patch_that_reaches_its_capacity_still_gives_the_sum(monkeypatch):
    complete = pushed("social", (5, 300), 20, 1e-300)[2]
    monkeypatch.setattr("bisper.tuned.patch.MOST_ENTRIES", 300)
    _, residues, push = pushed("social", (5, 300), 20, 1e-300)
    moments = residues.walk(40_000, stream_of(0))
    assert complete.rest_bound < 1e-12 < 1e-3 < push.rest_bound
    assert push.exact_part + moments.total / 40_000 == pytest.approx(
        complete.exact_part, abs=4 * moments.squares**0.5 / 40_000
    )
