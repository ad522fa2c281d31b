"""The sorts and sets for large inputs agree with the plain ones."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bisper.building.ids import IdSet
from bisper.building.ranking import rank_text
from bisper.graph import Graph
from tests.bisper.oracle import edges_of, settings_of


@given(
    st.lists(
        st.text("ab1.é中", min_size=1, max_size=12).map("aaaaaaa{}".format) | st.text("ab1", min_size=1), min_size=1
    )
)
def test_texts_are_ranked_as_python_sorts_them(texts):
    expected = [part.tolist() for part in rank_text(texts)]
    with settings_of(SORTED_AS_BYTES_FROM=0):
        assert [part.tolist() for part in rank_text(texts)] == expected


@given(st.lists(st.lists(st.integers(-20, 20) | st.sampled_from([-(2**63), 2**63 - 1]))))
def test_a_set_of_ids(blocks):
    ids = IdSet()
    for block in blocks:
        ids.add(np.array(block, dtype=np.int64))
    assert ids.ascending().tolist() == sorted({id for block in blocks for id in block})


def test_the_radix_sort_changes_no_bit():
    random = np.random.default_rng(0)
    for node_count, block in [(20, 2**20), (3000, 2**20), (3000, 500)]:
        ends, weights = random.integers(node_count, size=(2000, 2)), random.random(2000)
        expected = Graph.from_edges(ends, weights)
        with settings_of(RADIX_FROM=0, BLOCK=block):
            graph = Graph.from_edges(ends, weights)
        assert (graph.digest, edges_of(graph)) == (expected.digest, edges_of(expected))
