"""graphs_v2/ holds graph caches of release 0.2.0, which added shorted labels and cautions."""

from pathlib import Path

import pytest

from bisper import resistance
from bisper.building.cache import open_graph
from bisper.errors import Caution
from tests.bisper.oracle import edges_of

STORED = Path(__file__).with_name("graphs_v2")


def test_shorted_labels_share_a_node():
    graph = open_graph(STORED / "v2-shorts.bisper")
    assert graph.node("b") == graph.node("c")
    assert resistance(graph, "a", "d").value == pytest.approx(6)


def test_a_caution_stays_one():
    graph = open_graph(STORED / "v2-caution.bisper")
    assert edges_of(graph) == {(1, 2): 2, (2, 3): 4, (1, 3): 7}
    assert [isinstance(note, Caution) for note in graph.notes] == [False, True]
