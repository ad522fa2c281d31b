"""Opens and shorts, and what a Graph with more labels than nodes keeps."""

import pickle

import numpy as np
import pytest

import bisper
from bisper.readers.loading import load
from tests.bisper.oracle import cautions, edges_of

# b, c and e are one node, from which two resistors lead to d.
CIRCUIT = "from,to,ohms / a,b,1 / c,b,0 / c,e,0 / b,d,4 / d,c,4 / b,e,7 / d,f,inf"
ARRAYS = ("offsets", "neighbours", "weights", "labels", "node_of_rank", "rank_of_node")


@pytest.mark.parametrize("origin", ["built", "cached", "pickled"])
def test_a_short_joins_its_ends_and_keeps_their_labels(write, request, origin):
    graph = load(path := write(CIRCUIT))
    digest = graph.digest
    if origin == "cached":
        request.getfixturevalue("cache")
        graph = [load(path) for _ in range(2)][1]
    elif origin == "pickled":
        graph = pickle.loads(pickle.dumps(graph))
    assert (graph.labels.tolist(), graph.node_count, graph.digest) == (list("abcdef"), 4, digest)
    assert edges_of(graph) == {("a", "b"): 1, ("b", "d"): 0.5}
    assert graph.ranks("bce").tolist() == [1, 2, 4] and len(set(graph.nodes("bce"))) == 1
    values = bisper.resistances(graph, [("c", "e"), ("a", "e"), ("a", "d"), ("d", "f")]).value
    assert values == pytest.approx([0, 1, 3, np.inf])


def test_the_digest_tells_which_labels_are_joined(read):
    texts = ["0 1 0 / 1 2 1", "0 1 1 / 1 2 0", "0 2 0 / 1 2 1", "0 1 1"]
    assert len({read(text, weights="resistance").digest for text in texts}) == len(texts)
    assert read("1 0 0 / 0 2 1", weights="resistance").digest == read("0 1 inf / 1 2 1").digest


def test_a_short_that_the_user_did_not_ask_for_is_a_caution(read):
    for graph in (read("0 1 2 / 1 2 inf"), read("p sp 3 2 / a 1 2 1 / a 2 3 0")):
        assert graph.node_count == 2 and "joins its ends" in cautions(graph)[0]


def test_shorts_or_opens_alone_are_a_graph(read):
    assert bisper.resistance(read("0 1 0", weights="resistance"), 0, 1).value == 0
    assert bisper.resistance(read("0 1 inf", weights="resistance"), 0, 1).value == np.inf


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_a_pickled_graph_stays_read_only(read, protocol):
    """Kernels would be compiled a second time for writable arrays."""
    graph = read("0 1 2 / 1 2 3")
    bisper.resistance(graph, 0, 2)
    copy = pickle.loads(pickle.dumps(graph, protocol))
    assert not any(getattr(copy, name).flags.writeable for name in ARRAYS)
    assert edges_of(copy) == edges_of(graph)
