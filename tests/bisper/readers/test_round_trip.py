"""A random graph, written in each format by another program where there is one, is read back the same."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from bisper.graph import Graph
from bisper.readers.loading import load
from bisper.readers.registry import formats
from tests.bisper.oracle import edges_of
from tests.bisper.readers.test_formats import words

WEIGHTS = st.sampled_from([1.0, 2.0, 0.1, 1e-05, 3e20]) | st.floats(1e-3, 1e3).map(lambda weight: round(weight, 6))
NAMES = st.lists(st.text("abé7", min_size=1, max_size=3).map("n{}".format), min_size=8, max_size=8, unique=True)


@st.composite
def graphs(draw):
    """Connected, on the nodes from 0."""
    count = draw(st.integers(5, 8))
    ends = [(draw(st.integers(0, node - 1)), node) for node in range(1, count)]
    ends += draw(st.lists(st.permutations(range(count)).map(lambda nodes: nodes[:2]), max_size=6))
    graph = nx.empty_graph(count)
    graph.add_weighted_edges_from((u, v, draw(WEIGHTS)) for u, v in ends)
    return graph


def text(lines_of):
    return lambda graph, path: path.write_text("".join(f"{line}\n" for line in lines_of(graph)), "utf-8")


def binary(save):
    def write(graph, path):
        with path.open("wb") as file:
            save(graph, file)

    return write


def rows(graph):
    return list(graph.edges(data="weight"))


def metis(graph):
    yield f"{len(graph)} {graph.size()} 1"
    yield from (" ".join(f"{other} {data['weight']}" for other, data in graph[node].items()) for node in graph)


def dimacs(graph):
    return [f"p max {len(graph)} {graph.size()}", *(f"a {u} {v} {weight}" for u, v, weight in rows(graph))]


def compressed_sorted(graph, file):
    file.write(words(len(graph), *(word for node in graph for word in (len(graph[node]), *sorted(graph[node])))))


frame, matrix = nx.to_pandas_edgelist, nx.to_scipy_sparse_array


# By format and suffix: the writer, the first label or None for names, and whether weights are kept.
def write_tntp(graph, path):
    links = "".join(f"\t{u}\t{v}\t{weight!r}\t;\n" for u, v, weight in rows(graph))
    path.write_text(f"<NUMBER OF LINKS> {len(graph.edges)}\n<END OF METADATA>\n~\ttail\thead\tweight\t;\n{links}")


WRITERS = {
    "edges.csv": (lambda graph, path: frame(graph).to_csv(path), None, True),
    "edges.txt": (nx.write_edgelist, None, True),
    "matrix.csv": (lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path, sep=";", decimal=","), None, True),
    "matrix.txt": (lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)), 0, True),
    "adjlist.adjlist": (nx.write_adjlist, None, False),
    "edge_index.txt": (lambda graph, path: frame(graph).T.to_csv(path, header=False, index=False), None, True),
    "sif.sif": (text(lambda graph: (f"{node} pp {' '.join(graph[node])}" for node in graph)), None, False),
    "lgl.lgl": (text(lambda graph: (f"# {u}\n{v} {weight}" for u, v, weight in rows(graph))), None, True),
    "pajek.net": (nx.write_pajek, None, True),
    "gexf.gexf": (nx.write_gexf, None, True),
    "gml.gml": (nx.write_gml, None, True),
    "graphml.graphml": (nx.write_graphml, None, True),
    "metis.graph": (text(metis), 1, True),
    "dimacs.max": (text(dimacs), 1, True),
    "mtx.mtx": (binary(lambda graph, file: scipy.io.mmwrite(file, matrix(graph), precision=17)), 1, True),
    "mat.mat": (binary(lambda graph, file: scipy.io.savemat(file, {"A": matrix(graph)})), 1, True),
    "npy.npy": (lambda graph, path: np.save(path, rows(graph)), 0, True),
    "npz.npz": (lambda graph, path: scipy.sparse.save_npz(path, matrix(graph)), 0, True),
    "bin.bin": (binary(compressed_sorted), 0, False),
    "parquet.parquet": (lambda graph, path: frame(graph).to_parquet(path), None, True),
    "tntp.tntp": (write_tntp, 1, True),
    "xlsx.xlsx": (lambda graph, path: frame(graph).to_excel(path), None, True),
}
LIBRARIES = {"parquet.parquet": "pyarrow", "xlsx.xlsx": "openpyxl"}


def test_every_format_has_a_round_trip():
    assert {name.partition(".")[0] for name in WRITERS} | {"asc", "tif"} == set(formats())


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=10)
@given(graph=graphs(), names=NAMES)
def test_a_graph_is_read_as_it_was_written(tmp_path, name, graph, names):
    pytest.importorskip(LIBRARIES.get(name, "numpy"))
    write, first, has_weights = WRITERS[name]
    graph = nx.relabel_nodes(graph, names.__getitem__ if first is None else first.__add__)
    write(graph, tmp_path / name)
    found = load(tmp_path / name, format="edge_index" if name == "edge_index.txt" else None)
    assert edges_of(found) == {(min(u, v), max(u, v)): weight if has_weights else 1 for u, v, weight in rows(graph)}


@settings(max_examples=10)
@given(st.lists(st.lists(WEIGHTS | st.just(np.nan), min_size=3, max_size=3), max_size=4))
def test_a_raster_is_read_as_it_was_written(write, cells):
    cells = [*cells, [1, 2, 3]]
    body = pd.DataFrame(cells).to_csv(sep=" ", header=False, index=False, na_rep="-1")
    path = write(f"ncols 3 / nrows {len(cells)} / NODATA_value -1 / {body}", "cells.asc")
    assert edges_of(load(path)) == edges_of(Graph.from_raster(cells))
