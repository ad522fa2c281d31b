"""Memory, limits and indices of graphs that are large or claim to be."""

import json
import struct
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse

import bisper
from bisper.building.cache import open_graph
from bisper.building.limits import MAX_NODES
from bisper.building.merge import pack, unpack
from bisper.building.ordering import WINDOW
from bisper.building.spool import Spool, sort_blocks
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.loading import load
from tests.bisper.oracle import edges_of, has_note, settings_of


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def lines(ends):
    return "".join(f"{u} {v}\n" for u, v in ends.tolist()).encode()


@pytest.mark.slow
def test_a_star_with_a_million_leaves(write):
    path = write(b"".join(b"0 %d\n" % leaf for leaf in range(1, 10**6 + 1)))
    graph = load(path)
    assert (graph.edge_count, graph.degrees[graph.node(0)]) == (10**6, 10**6)
    assert graph.neighbours[graph.offsets[graph.node(777_777)]] == graph.node(0)
    node, peak = peak_bytes(lambda: load(path).node("777777"))
    assert node == graph.node(777_777) and peak < 10**5
    assert bisper.resistance(graph, 1, 10**6).value == pytest.approx(2)


@pytest.mark.slow
def test_a_build_streams_in_less_memory_than_its_result(write, cache):
    ends = np.random.default_rng(0).integers(3000, size=(600_000, 2))
    path = write(lines(ends))
    with settings_of(BLOCK=2**14, SPILL_BYTES=2**16, CHUNK_BYTES=2**15, SCANNED_FROM_BYTES=0):
        load(write(lines(ends[:9]), "compiles the kernels"))
        graph, peak = peak_bytes(lambda: load(path))
    assert peak < graph.neighbours.nbytes
    ends = ends[ends[:, 0] != ends[:, 1]]
    expected = scipy.sparse.csr_array((np.ones(len(ends)), ends.T))
    assert (graph.adjacency()[graph.node_of_rank][:, graph.node_of_rank] != (expected + expected.T).sign()).nnz == 0


@pytest.mark.parametrize("row", ["1 2", "1\t2", "1, 2", "1;2;0,5", "1 2 1e-3 9", "1 2 {}", f"1 {2**62}"])
def test_large_plain_files_stay_on_the_fast_path(read, monkeypatch, row):
    monkeypatch.delattr("bisper.readers.tables.reader.TableReader._read_rows")
    assert read(f"# comment\r\nA title\r\n{row}\r\n".encode() + f"{row}\r\n".encode() * 80_000).edge_count == 1


def test_a_fault_far_into_a_file_is_reported_with_its_line(read):
    with settings_of(CHUNK_BYTES=1000, SCANNED_FROM_BYTES=0):
        with pytest.raises(BisperError, match=r"line 5001: .*negative"):
            read(b"1 2 3\r\n" * 5000 + b"2 3 -1\r\n")
        with pytest.raises(BisperError, match=r"line 5001: .*has a weight"):
            read(b"1 2 {}\n" * 5000 + b"2 3 {'weight': 2}\n")
        assert edges_of(read(b"1 2\n" * 5000 + b"2 x\n")) == {("1", "2"): 1, ("2", "x"): 1}


@pytest.mark.parametrize(
    "text",
    [
        "1 2000000000",
        "%%MatrixMarket matrix coordinate pattern symmetric / 2000000000 2000000000 1 / 2000000000 1",
        "p tw 2000000000 1 / 1 2000000000",
    ],
)
def test_memory_follows_the_edges_and_no_claim(read, text):
    read("0 1")
    graph, peak = peak_bytes(lambda: read(text))
    assert edges_of(graph) == {(1, 2_000_000_000): 1} and peak < 2**24
    assert has_note(graph, "left out") == (" / " in text)


def test_stated_limits(read):
    with pytest.raises(BisperError, match="limit is 2,147,483,647"):
        read(f"p tw {2**31} 1 / 1 2")
    with pytest.raises(BisperError, match="limit is 2,147,483,647"):
        Graph.from_scipy(scipy.sparse.coo_array(([1], ([0], [1])), shape=(2**40, 2**40)))
    with (
        settings_of(CHUNK_BYTES=64, MAX_LINE_BYTES=1000),
        pytest.raises(BisperError, match="line 2: the line is longer than"),
    ):
        read("1 2 / " + "9" * 5000)


@pytest.mark.parametrize("comment", ["# Nodes: 1000000 Edges: 9000000\n", ""])
@pytest.mark.parametrize("resource", ["memory", "disk"])
def test_a_graph_that_cannot_fit_is_refused_before_its_rows_are_read(write, monkeypatch, comment, resource):
    path = write(comment.encode() + b"1 2\n" * 17_500_000)
    if resource == "memory":
        monkeypatch.setattr("bisper.building.limits.memory_limit", lambda: 2**20)
    else:
        monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=2**20))
    monkeypatch.delattr("bisper.readers.tables.reader.TableReader.read")
    with pytest.raises(BisperError, match=f"needs .* of {resource}"):
        load(path)
    path.unlink()


def test_the_largest_node_numbers_sort_correctly():
    nodes = np.array([MAX_NODES - 1, 0, 2**30, 1], dtype=np.uint32)
    with settings_of(BLOCK=2):
        blocks = ((pack(np.full(4, row), nodes), None) for row in nodes)
        rows, columns = unpack(np.concatenate([keys for keys, _ in sort_blocks(blocks)]))
    assert rows.tolist() == np.repeat(sorted(nodes), 4).tolist()
    assert columns.tolist() == sorted(nodes) * 4


def test_a_spool_reaches_past_32_bits():
    spool = Spool(np.uint32)
    with settings_of(SPILL_BYTES=0):
        spool.append(np.array([1]))
    spool._file.truncate(4 * 2**32)  # a hole stands in for the items between
    spool._length = 2**32
    spool.append(np.array([7, 8]))
    assert spool.read(2**32, 2**32 + 2).tolist() == spool.read_all()[2**32 :].tolist() == [7, 8]


@pytest.mark.parametrize("entries", [2**31 + 16, 2**32 + 16])
def test_a_stored_graph_reaches_past_32_bits(tmp_path, monkeypatch, entries):
    """The file is written as docs/input.md describes it, with a hole for nearly all neighbours."""
    tails = {
        "offsets": (3, np.array([0, entries - 1, entries])),
        "neighbours": (entries, np.array([77], dtype="<u4")),
        "labels": (2, np.array([5, 9])),
        "node_of_rank": (2, np.array([0, 1], dtype="<u4")),
        "rank_of_node": (2, np.array([0, 1], dtype="<u4")),
    }
    arrays = [(name, length) for name, (length, _) in tails.items()]
    header = json.dumps({"stamp": "", "digest": "", "format": "", "notes": [], "arrays": arrays}).encode()
    with (tmp_path / "huge").open("wb") as file:
        file.write(struct.pack("<8sQ32sQ", b"BISPERGR", 1, b"", len(header)) + header)
        for length, tail in tails.values():
            file.seek(-file.tell() % 64 + (length - len(tail)) * tail.itemsize, 1)
            file.write(tail.tobytes())
    monkeypatch.setattr("bisper.building.graph_file.checksum", lambda *_: "00" * 32)
    graph = open_graph(tmp_path / "huge")
    assert (graph.edge_count, graph.degrees.tolist()) == (entries // 2, [entries - 1, 1])
    assert graph.neighbours[graph.offsets[graph.node(9)]] == 77


@pytest.mark.parametrize("weighted", [False, True])
def test_rows_that_are_filled_in_many_passes_are_the_same(weighted):
    random = np.random.default_rng(0)
    ends = np.unique(np.sort((9000 * random.random((30_000, 2)) ** 3).astype(int)), axis=0)
    ends = ends[ends[:, 0] < ends[:, 1]]
    weights = 1 + random.random(len(ends)) * weighted
    with settings_of(BLOCK=2**7, SPILL_BYTES=2**9):
        graph = Graph.from_edges(ends, weights)
    expected = scipy.sparse.csr_array((weights, graph.nodes(ends).T), shape=(graph.node_count,) * 2)
    assert graph.node_count > WINDOW and graph.adjacency().has_sorted_indices
    assert (graph.adjacency() != expected + expected.T).nnz == 0
