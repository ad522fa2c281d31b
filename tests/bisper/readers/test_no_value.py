"""Every reader has the same idea of what is no value, and of a matrix's zeros and duplicates."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import bisper
from bisper.errors import BisperError
from bisper.graph import Graph
from tests.bisper.oracle import edges_of, refused, settings_of


@pytest.mark.parametrize(
    ("nodata", "cell"),
    [
        ("1e+20", "1.0000000200408773427e+20"),
        ("1e+20", "1.00000002e+20"),
        ("9.969209968386869e+36", "9.96921e+36"),
        ("99999999", "100000000"),
        ("-9999.9", "-9999.900390625"),
        ("-3.4e+38", "-3.4028234663852886e+38"),
        ("-1.7976931348623157e+308", "-3.402823e+38"),
        ("1.7976931348623157e+308", "inf"),
        ("-1.#INF", "-1.#INF"),
        ("-9999", "-1.#INF00"),
        ("1.#INF", "1.#INF"),
        ("1.#QNAN", "-1.#IND"),
        ("-nan(ind)", "-nan(ind)"),
        ("NA", "NA"),
        ("*", "*"),
    ],
)
def test_nodata_in_any_precision_and_spelling(read, nodata, cell):
    graph = read(f"ncols 3 / nrows 1 / NODATA_value {nodata} / 1.5 {cell} 1")
    assert graph.labels.tolist() == [0, 2] and not graph.edge_count


@pytest.mark.parametrize(("nodata", "cell"), [(9999, 9999.0001), (1e20, 1.001e20), (0, 1e-30), (3.4e38, np.inf)])
def test_a_cell_near_nodata_is_a_node(nodata, cell):
    assert Graph.from_raster([[1, cell, nodata]], nodata=nodata).labels.tolist() == [0, 1]


@pytest.mark.parametrize("spelling", ["NA", "<NA>", "-nan", "1.#QNAN", "-1.#IND", "null"])
def test_the_same_spellings_are_missing_in_every_table(read, spelling):
    with refused("line 2: the weight is missing"):
        read(f"a,b,1 / b,c,{spelling}")
    with refused("0 where there is no edge"):
        read(f",a,b / a,0,{spelling} / b,1,0")
    assert edges_of(read(f",a,b / a,{spelling},2 / b,2,{spelling}")) == {("a", "b"): 2}


@pytest.mark.parametrize("size", [3, 4, 6])
@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize("wrap", [lambda array: array, list, Graph.from_scipy])
def test_a_masked_entry_of_a_matrix_is_no_edge(size, kind, wrap):
    matrix = np.where(np.abs(np.subtract.outer(range(size), range(size))) == 1, 1, 9).astype(kind)
    assert bisper.resistance(wrap(np.ma.masked_greater(matrix, 5)), 0, size - 1).value == pytest.approx(size - 1)


def test_what_a_mask_hides_is_never_used():
    rows = np.array([[0, 1, 2], [1, 2, 9], [2, 3, 2], [3, 4, 2]])
    named = np.ma.array([(0, 1, 2.0)], [("source", int), ("target", int), ("weight", float)], mask=[(0, 0, 1)])
    for call, message in [
        (lambda: bisper.kirchhoff_index(np.ma.masked_equal(rows, 9)), "weight is missing"),
        (lambda: Graph.from_edges(np.ma.masked_equal(rows, 4)), "masked"),
        (lambda: Graph.from_edges(rows[:, :2], np.ma.masked_equal(rows[:, 2], 9)), "weight is missing"),
        (lambda: Graph.from_edges(named), "weight is missing"),
        (lambda: bisper.resistances(rows, np.ma.masked_equal([[0, 1], [2, 3]], 3)), "no node"),
        (lambda: Graph.from_raster([[1, 1]], classes=np.ma.masked_equal([[1, 5]], 5)), "resistance nan"),
    ]:
        with pytest.raises(BisperError, match=message):
            call()


@pytest.mark.parametrize("weights", ["conductance", "resistance", "ignore"])
@pytest.mark.parametrize("scanned_from", [0, 2**18])
def test_stored_zeros_and_duplicates_mean_what_they_do_in_scipy(tmp_path, weights, scanned_from):
    matrix = scipy.sparse.coo_array(([1.0, 0.0, 3.0, 2.0], ([0, 0, 0, 1], [1, 2, 1, 2])), (3, 3))
    expected = {"conductance": [4, 2], "resistance": [0.25, 0.5], "ignore": [1, 1]}[weights]
    scipy.io.mmwrite(tmp_path / "g.mtx", matrix)
    scipy.sparse.save_npz(tmp_path / "g.npz", matrix)
    with settings_of(SCANNED_FROM_BYTES=scanned_from):
        graphs = [bisper.load(tmp_path / name, weights=weights) for name in ("g.mtx", "g.npz")]
    for graph in [
        *graphs,
        Graph.from_scipy(matrix, weights=weights),
        Graph.from_scipy(matrix.toarray(), weights=weights),
    ]:
        assert graph.node_count == 3 and [value for _, value in sorted(edges_of(graph).items())] == expected
    assert matrix.nnz == 4


@pytest.mark.parametrize("size", [3, 50])
def test_duplicates_are_summed_before_they_are_judged(size):
    matrix = scipy.sparse.coo_array(([5, -2, 1, -1], ([0, 0, 1, 1], [1, 1, 2, 2])), (size, size))
    assert edges_of(Graph.from_scipy(matrix, weights="resistance")) == {(0, 1): 1 / 3}


@pytest.mark.parametrize("weights", ["conductance", "resistance"])
@pytest.mark.parametrize("scanned_from", [0, 2**18])
@pytest.mark.parametrize("chunk_bytes", [64, 2**20])
def test_a_file_may_make_up_for_a_negative_entry_with_a_duplicate(tmp_path, weights, scanned_from, chunk_bytes):
    path = np.arange(40)
    rows, columns = np.r_[path, 0, 5, 0, 7], np.r_[path + 1, 9, 6, 9, 7]
    matrix = scipy.sparse.coo_array((np.r_[np.full(40, 4.0), -1, -2, 1, 3], (rows, columns)), (42, 42))
    scipy.io.mmwrite(tmp_path / "g.mtx", matrix)
    with settings_of(SCANNED_FROM_BYTES=scanned_from, CHUNK_BYTES=chunk_bytes):
        graph = bisper.load(tmp_path / "g.mtx", weights=weights)
    assert graph.node_count == 42 and graph.edge_count == 40
    expected = 39 / 4 + 1 / 2 if weights == "conductance" else 39 * 4 + 2
    assert bisper.resistance(graph, 1, 41).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("3 3 3 / 1 2 1 / 1 2 -3 / 2 3 1", "line 4: the weight -3"),
        ("3 3 4 / 1 2 -1 / 1 2 3 / 2 3 1", "cut off"),
        ("3 3 3 / 1 2 -1 / 1 2 3 / 2 4 1", "line 5: expected a node number"),
        ("3 3 3 / 1 2 -1 / 1 2 3 / 2 3 nan", r"entry \(2, 3\): .*NaN"),
    ],
)
def test_summing_duplicates_hides_no_fault(read, entries, message):
    with refused(message):
        read(f"%%MatrixMarket matrix coordinate real general / {entries}")


def test_a_bad_entry_after_a_stored_zero_is_named_by_its_line(read):
    with refused("line 4: the weight -1"):
        read("%%MatrixMarket matrix coordinate real general / 3 3 2 / 1 2 0 / 2 3 -1")
