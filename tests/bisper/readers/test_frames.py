"""Frames and arrays in Python, the warnings about them, and the files that store them."""

import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import bisper
from bisper.errors import BisperError, BisperWarning
from bisper.graph import Graph
from bisper.readers.loading import as_graph, load
from tests.bisper.oracle import edges_of, has_note, refused
from tests.bisper.readers.test_formats import saved

LINES = pd.DataFrame({"name": list("xyz"), "from_bus": [1, 2, 3], "to_bus": [2, 3, 1], "length": [1.0, 2.0, 4.0]})
BY_LENGTH = {(1, 2): 1, (2, 3): 0.5, (1, 3): 0.25}
ADJACENCY = pd.DataFrame([[0, 2, 0], [2, 0, 3], [0, 3, 0]], index=list("cba"), columns=list("cba"))
EDGE_INDEX = np.array([[0, 1, 2, 3], [1, 2, 3, 4]])
PATH = dict.fromkeys(zip(*EDGE_INDEX.tolist(), strict=True), 1)


@pytest.fixture(params=["pandas", "polars", "pyarrow"])
def frame_of(request):
    library = pytest.importorskip(request.param)
    return lambda frame: (library.table if request.param == "pyarrow" else library.DataFrame)(frame.to_dict("list"))


def test_frames_of_each_library(frame_of):
    assert edges_of(as_graph(frame_of(LINES), weights="resistance")) == BY_LENGTH
    assert edges_of(Graph.from_edges(frame_of(LINES[:1]), source="name", target=3, weight=2)) == {("x", 2): 1}
    assert edges_of(as_graph(frame_of(ADJACENCY))) == {("b", "c"): 2, ("a", "b"): 3}
    pairs = frame_of(pd.DataFrame({"s": [0, 0], "t": [1, 3]}))
    assert bisper.resistances(EDGE_INDEX, pairs).value == pytest.approx([1, 3])
    with pytest.raises(BisperError, match="no edges"):
        as_graph(frame_of(LINES[:0]))


def test_an_index_may_hold_the_ends():
    streets = LINES.assign(key=0).set_index(["from_bus", "to_bus", "key"]).rename_axis(["u", "v", "key"])
    assert edges_of(as_graph(streets, weights="resistance")) == BY_LENGTH


@pytest.mark.parametrize("frame", [ADJACENCY, ADJACENCY.iloc[::-1], ADJACENCY.reset_index(), ADJACENCY.stack()])
def test_an_adjacency_frame_keeps_its_labels(frame):
    assert edges_of(as_graph(frame)) == {("b", "c"): 2, ("a", "b"): 3}


def test_an_adjacency_frame_in_the_other_constructors():
    assert edges_of(Graph.from_edges(nx.to_pandas_adjacency(nx.path_graph(3)))) == {(0, 1): 1, (1, 2): 1}
    with pytest.warns(BisperWarning, match="Graph.from_edges would use the frame's labels"):
        assert edges_of(Graph.from_scipy(ADJACENCY)) == {(0, 1): 2, (1, 2): 3}
    assert edges_of(Graph.from_edges(ADJACENCY)) == {("b", "c"): 2, ("a", "b"): 3}


def test_a_cross_table_of_other_rows_than_columns_is_refused():
    with pytest.raises(BisperError, match="both a row and a column"):
        as_graph(ADJACENCY.iloc[:2, 1:])


def test_edge_indexes_views_and_nodes_alone():
    class Tensor:
        def __array__(self, dtype=None, copy=None):
            return EDGE_INDEX

    for source in (EDGE_INDEX, Tensor(), nx.path_graph(5).edges, nx.MultiGraph(nx.path_graph(5)).edges):
        assert edges_of(as_graph(source)) == PATH
    assert bisper.resistance(nx.empty_graph(2), 0, 1).value == np.inf
    assert as_graph(np.zeros((4, 4))).node_count == 4


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (LINES, "'length' is not read as weights; weight='length'"),
        ([(0, 1), (0, 1)], "merged 1 repeated row; repeats='sum'"),
        ([(0, 1, 0.0), (1, 2, 1.0)], "conductance 0"),
        (nx.relabel_nodes(nx.path_graph(2), {1: "0"}), "0 and '0' are different nodes"),
        ([("Ann", "ann")], "different nodes"),
        ([("Inc", "Inc.")], "different nodes"),
        ([("A1", "\uff21\uff11")], "different nodes"),
        (pd.DataFrame({"u": [1, 2], "v": ["2", "x"]}), "2 and '2' are one node"),
        (EDGE_INDEX[:, :3], "edge_index"),
    ],
)
def test_a_note_that_may_change_the_answer_is_a_warning_at_the_user_s_line(source, message):
    with pytest.warns(BisperWarning, match=message) as caught:
        as_graph(source)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_file_warns_also_when_it_comes_from_the_cache(write, cache):
    path = write('graph [ node [ id 1 name "a" ] node [ id 2 name "b" ] edge [ source 1 target 2 ] ]')
    for _ in range(2):
        with pytest.warns(BisperWarning, match="node_label='name'"):
            load(path)


def test_plain_input_does_not_warn(read):
    with warnings.catch_warnings(action="error"):
        assert read("source,target,weight / a,b,2 / b,a,2 / b,b,1").notes
        assert read("1 0 5 / 2 0 3 / 3 0 2").edge_count == 3
        assert Graph.from_edges([(0, 1), (0, 1)], repeats="merge").notes


def test_the_graph_among_the_arrays_of_a_file(read):
    features = np.ones((5, 5))
    assert edges_of(read(saved(np.save, EDGE_INDEX))) == edges_of(read(saved(np.savez, EDGE_INDEX.T))) == PATH
    weighted = saved(np.savez, x=features, edge_index=EDGE_INDEX, edge_weight=np.full(4, 2))
    assert edges_of(read(weighted)) == dict.fromkeys(PATH, 2)
    problem = {"Problem": {"name": "x", "A": scipy.sparse.csc_array(ADJACENCY.to_numpy(float))}}
    assert edges_of(read(saved(scipy.io.savemat, problem, do_compression=True))) == {(1, 2): 2, (2, 3): 3}
    two = saved(scipy.io.savemat, {"day": ADJACENCY.to_numpy(), "night": 2 * ADJACENCY.to_numpy()})
    with refused("--weight-column day or --weight-column night"):
        read(two)
    assert edges_of(read(two, weight="night")) == {(1, 2): 4, (2, 3): 6}
    assert has_note(read(saved(np.save, features)), "a raster needs --neighbours")
    assert read(saved(np.save, features), neighbours=4).edge_count == 40


def test_the_sheet_with_the_edges_is_read(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "grid.xlsx") as workbook:
        pd.DataFrame({"bus": [1, 2, 3], "kV": 20}).to_excel(workbook, sheet_name="Buses")
        LINES.to_excel(workbook, sheet_name="Cables", startrow=2, startcol=1)
    graph = load(path, weights="resistance")
    assert edges_of(graph) == BY_LENGTH and has_note(graph, "and not 'Buses'")


@pytest.mark.parametrize(("module", "method"), [("pyarrow.parquet", "to_parquet"), ("openpyxl", "to_excel")])
def test_a_missing_library_is_named(read, monkeypatch, module, method):
    pytest.importorskip(module)
    content = saved(getattr(LINES, method))
    with pytest.raises(BisperError, match="cut off"):
        read(content[:-20])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(BisperError, match=f"pip install {module.partition('.')[0]}$"):
        read(content)
