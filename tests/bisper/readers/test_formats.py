"""One small file in each format, under each compression, whole and broken."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.sparse

from bisper.errors import BisperError
from bisper.readers.loading import load
from tests.bisper.oracle import edges_of, has_note, refused, settings_of

BANNER = "%%MatrixMarket matrix coordinate"
GRAPHML = """<?xml version="1.0" encoding="{}"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="3"/><node id="{}"/>
<edge source="1" target="2"/><edge source="2" target="3"><data key="w">4</data></edge></graph></graphml>"""
GML_NODES = 'Creator "x" / graph / [ ' + " ".join(f'node [ id {n + 10} label "{n}" ]' for n in (1, 2, 3, 4))


def saved(save, *arguments, **named):
    file = io.BytesIO()
    save(file, *arguments, **named)
    return file.getvalue()


def zipped(content, names=("graph",)):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return file.getvalue()


def tarred():
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("graph"))
    return file.getvalue()


def words(*values):
    return np.array([len(values), *values], dtype="<u4").tobytes()


WEIGHTED, PLAIN = {(1, 2): 2, (2, 3): 4}, {(1, 2): 1, (2, 3): 1}
MATRIX = scipy.sparse.csr_array(([2.0, 4.0], ([1, 2], [2, 3])), shape=(4, 4))
# Each has four nodes, one of them without an edge.
FILES = {
    "edge list": ("1 2 2 / 2 3 4 / 4 4 1", WEIGHTED),
    "KONECT": ("% sym posweighted / % 3 4 4 / 1 2 2 99 / 2 3 4 99 / 4 4 1 99", WEIGHTED),
    "Matrix Market real": (f"{BANNER} real symmetric / % 1 1 1 / 4 4 2 / 2 1 2 / 3 2 4", WEIGHTED),
    "Matrix Market general": (f"{BANNER} integer general / 4 4 3 / 1 2 1 / 2 1 2 / 3 2 4", WEIGHTED),
    "Matrix Market broken": ("%MatrixMarket matrix coordinate pattern symmetric / % 4 4 2 / 2 1 / 3 2", PLAIN),
    "Matrix Market dense": ("%%MatrixMarket matrix array real symmetric / 4 4 / 0 2 0 0 0 4 0 0 0 0", WEIGHTED),
    "METIS plain": ("% comment / 4 2 / 2 / 1 3 / % comment / 2 / ", PLAIN),
    "METIS weighted": ("4 2 1 / 2 2 / 1 2 3 4 / 2 4 / ", WEIGHTED),
    "METIS with node weights": ("4 2 011 2 / 7 7 2 2 / 7 7 1 2 3 4 / 7 7 2 4 / 7 7", WEIGHTED),
    "DIMACS arcs": ("c roads / p sp 4 3 / a 1 2 0.5 / c more / a 2 1 0.5 / a 2 3 0.25", WEIGHTED),
    "DIMACS edges": ("p edge 4 2 / n 1 5 / e 1 2 / e 2 3", PLAIN),
    "PACE": ("p tw 4 2 / 1 2 / c comment / 2 3", PLAIN),
    "scipy": (saved(scipy.sparse.save_npz, MATRIX), WEIGHTED),
    "compressed_sorted.bin": (words(4, 0, 1, 2, 2, 1, 3, 1, 2), PLAIN),
    "GraphML": (GRAPHML.format("utf-8", 4), WEIGHTED),
    "GML": (
        f"{GML_NODES} edge [ source 11 target 12 value 2 ] {'edge [ source 12 target 13 value 2 ] ' * 2}]",
        WEIGHTED,
    ),
}
COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zip": zipped}


@pytest.mark.parametrize("compression", [None, *COMPRESSORS])
@pytest.mark.parametrize("kind", FILES)
def test_the_content_decides_the_format(read, write, kind, compression):
    content, expected = FILES[kind]
    graph = read(COMPRESSORS.get(compression, bytes)(write(content).read_bytes()), "unnamed")
    assert (edges_of(graph), graph.node_count) == (expected, 4)
    assert graph.format.startswith(kind.split()[0]) and graph.format.endswith(compression or "")


@pytest.mark.parametrize("kind", FILES)
def test_every_format_on_the_paths_of_large_files_and_without_weights(read, kind):
    content, expected = FILES[kind]
    with settings_of(SCANNED_FROM_BYTES=0, BLOCK=2, SPILL_BYTES=8, BLOCK_WORDS=2):
        assert edges_of(read(content)) == expected
        assert edges_of(read(content, weights="ignore")) == PLAIN


@pytest.mark.parametrize("kind", FILES)
def test_damage_to_any_byte_gives_a_sound_graph_or_a_message(read, write, kind):
    content = write(FILES[kind][0]).read_bytes()
    refused = 0
    for at in range(0, len(content), 1 + len(content) // 40):
        for damaged in (content[:at], *(content[:at] + byte + content[at + 1 :] for byte in (b"9", b"\xff", b"\n"))):
            try:
                assert edges_of(read(damaged))
            except BisperError:
                refused += 1
    assert refused


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1 2\n2 3\n"))))
    assert edges_of(load("-")) == PLAIN


def test_a_zip_may_hold_a_readme_and_a_mac_folder(read):
    assert edges_of(read(zipped("1 2\n2 3\n", ["g.edges", "readme.html", "__MACOSX/._g.edges"]))) == PLAIN


def test_overrides_of_a_format_s_own_meaning(read):
    assert edges_of(read("p sp 2 1 / a 1 2 4", weights="conductance")) == {(1, 2): 4}
    assert edges_of(read("2 1 1 / 2 4 / 1 4", "g.graph", weights="resistance")) == {(1, 2): 0.25}
    assert edges_of(read(FILES["METIS plain"][0], repeats="sum")) == PLAIN


def test_a_file_that_is_both_metis_and_an_edge_list(read):
    cycle = "4 4 / 2 4 / 1 3 / 2 4 / 1 3"
    with refused("--format metis or --format edges"):
        read(cycle)
    assert read(cycle, "g.graph").edge_count == read(cycle, format="metis").edge_count == 4
    assert read(cycle, "g.edges").edge_count == read(cycle, "g.graph", format="edges").edge_count == 2


def test_a_misleading_name_does_not_win(read):
    assert edges_of(read("1 2 / 2 3", "g.mtx")) == edges_of(read("# edges / 1 2 / 2 3", "g.graph")) == PLAIN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-2"])
def test_graphml_declares_its_encoding(read, encoding):
    assert read(GRAPHML.format(encoding, "Łódź").encode(encoding)).labels[-1] == "Łódź"


def test_gml_falls_back_on_ids_where_labels_repeat(read):
    graph = read('graph [ directed 1 node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 2 target 1 ] ]')
    assert edges_of(graph) == {(1, 2): 1}
    assert has_note(graph, "labels repeat") and has_note(graph, "symmetrised")


def test_networkx_is_optional(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(BisperError, match="pip install networkx"):
        read(FILES["GML"][0])


LONG = "".join(f"{node} {node + 1}\n" for node in range(3000)).encode()
BROKEN = {
    **{f"cut {kind}": (compress(LONG)[:-30], "g", "cut off or corrupted") for kind, compress in COMPRESSORS.items()},
    "corrupt gz": (gzip.compress(LONG)[:-8] + bytes(8), "g", "cut off or corrupted"),
    "corrupt bz2": (bz2.compress(LONG)[:40] + bytes(900), "g", "cut off or corrupted"),
    "two files": (zipped(LONG, ["a", "b"]), "g", "holds 2 files"),
    "workbook": (zipped(LONG, ["[Content_Types].xml", "b"]), "g", "CSV"),
    "tar": (tarred(), "g", "tar archive"),
    "web page": ("<!DOCTYPE html> / <p>Not found</p>", "g.txt.gz", "web page"),
    "json": ('{"nodes": [1, 2]}', "g", "JSON"),
    "dot": ("digraph G { / a -> b / }", "g", "Graphviz"),
    "short mtx": (f"{BANNER} pattern symmetric / 3 3 2 / 2 1", "g", "declares 2 entries.*cut off"),
    "short broken mtx": ("%MatrixMarket matrix coordinate pattern / % 3 3 2 / 2 1", "g", "cut off"),
    "mtx from 0": (f"{BANNER} pattern symmetric / 3 3 1 / 0 1", "g", "line 3: .*from 1 to 3"),
    "mtx without a value": (f"{BANNER} real symmetric / 3 3 2 / 2 1 1 / 3 1", "g", "line 4: .*missing"),
    "rectangular": (f"{BANNER} pattern general / 3 4 1 / 2 1", "g", "square"),
    "complex": (f"{BANNER} complex general / 3 3 1 / 2 1 1 1", "g", "complex"),
    "laplacian": (f"{BANNER} real symmetric / 2 2 3 / 1 1 1 / 2 1 -1 / 2 2 1", "g", "line 4: .*negative"),
    "short dimacs": ("p sp 3 2 / a 1 2 1", "g", "cut off"),
    "short pace": ("p tw 3 2 / 1 2", "g", "cut off"),
    "stray dimacs line": ("p sp 3 2 / a 1 2 1 / x 2 3 1", "g", "line 3: .*'a'"),
    "short metis": ("3 2 / 2 / 1 3", "g.graph", "cut off"),
    "long metis": ("2 1 / 2 / 1 / 1", "g.graph", "line 4: .*only 2 nodes"),
    "shifted metis": ("4 2 /  / 2 / 1 3 / 2", "g.graph", "one end only"),
    "metis out of range": ("2 1 / 3 / 1", "g.graph", "line 2: .*from 1 to 2"),
    "negative metis": ("2 1 1 / 2 1 / 1 -1", "g.graph", "line 3: .*negative"),
    "short bin": (words(2, 1, 1, 1, 0)[:-4], "g", "cut off"),
    "short compressed bin": (gzip.compress(words(2, 1, 1, 1, 0)[:-4]), "g", "cut off"),
    "bin out of range": (words(2, 1, 7, 1, 0), "g", "more than its 2 nodes"),
    "dense npz": (saved(np.savez, np.eye(2)), "g", "save_npz"),
    "unsound npz": (saved(np.savez, format="csr", shape=(2, 2), data=[1], indices=[9], indptr=[0, 1, 1]), "g", "sound"),
    "short graphml": (FILES["GraphML"][0][:-30], "g", "cut off"),
    "short gml": (FILES["GML"][0][:-30], "g", "cut off"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_broken_files_are_refused(read, kind):
    content, name, message = BROKEN[kind]
    with refused(message):
        read(content, name)


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(BisperError, match=r"cannot read .*absent: No such file"):
        load(tmp_path / "absent")
    with pytest.raises(BisperError, match="directory"):
        load(tmp_path)
    with pytest.raises(BisperError, match="expected the path"):
        load(3)


def test_a_small_file_needs_no_heavy_import(write):
    code = "import sys, bisper; bisper.load(sys.argv[1]); print({'pandas', 'networkx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, write("1 2")], text=True).strip() == "set()"
