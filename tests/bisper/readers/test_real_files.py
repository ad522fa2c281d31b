import csv

import numpy as np
import pytest

from bisper.readers import read_pairs
from bisper.readers.loading import load
from tests.bisper.oracle import components, has_note, resistance
from tests.conftest import SHARED

EXPECTED = SHARED / "expected.csv"
ROWS = list(csv.DictReader(EXPECTED.read_text().splitlines())) if EXPECTED.exists() else [{"file": "absent"}]


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_counts_and_one_resistance(shared, row):
    graph = load(shared / row["file"])
    counts = (graph.node_count, graph.edge_count, components(graph)[0])
    assert counts == (int(row["nodes"]), int(row["edges"]), int(row["components"]))
    assert (graph.weights is None) == (row["weights"] == "none")
    assert has_note(graph, f"read as {row['weights']}s") == (row["weights"] != "none")
    assert resistance(graph, row["source"], row["target"]) == pytest.approx(float(row["resistance"]), rel=1e-8)


def test_the_authors_queries_are_ranks(shared):
    graph = load(shared / "data/com-dblp.ungraph.txt.gz")
    path = shared / "reference/samples/DBLP-uniform.query"
    labels = np.unique(np.loadtxt(shared / "data/com-dblp.ungraph.txt.gz", dtype=np.int64))
    pairs = read_pairs(path, graph)
    assert pairs.shape == (100, 2)
    assert [graph.label(node) for node in pairs.ravel()] == labels[np.loadtxt(path, dtype=int)].tolist()
