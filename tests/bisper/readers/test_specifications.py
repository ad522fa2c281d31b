"""Corners of the formats' specifications: Pajek's relations, GML's preamble, METIS's format 100, TNTP and TIFF."""

import struct

import pytest

from bisper.errors import BisperError
from tests.bisper.oracle import edges_of, has_note, refused
from tests.bisper.readers.test_tables import PATH, advised


@pytest.mark.parametrize(
    "sections",
    [
        '*Edges :1 "is kin" / 1 2 / *Edges :2 "trade" / 1 3 5 / *Arcs :1 "is kin" / 2 3',
        '*Edges :1 "k" / 1 2 / 2 3 / *Edges :2 "k" / 1 3 5',
        "*Edgeslist:4 / 2 1 3 / *Arcs:7 / 1 3 5",
        '*Arcs :1 "kin" / *Arcs :2 "trade" / *Arcs / 1: 1 2 / 2: 1 3 5 / 1: 2 3',
        "*Matrix / 0 1 0 / 1 0 1 / 0 1 0 / *Matrix / 0 0 5 / 0 0 0 / 0 0 0",
    ],
)
def test_one_of_several_relations_must_be_chosen(read, sections):
    with pytest.raises(BisperError, match="several relations") as refusal:
        read(content := f"*Vertices 3 / {sections}")
    kin, trade = advised(refusal.value)
    assert [edges_of(read(content, **flags)) for flags in (kin, trade)] == [PATH, {(1, 3): 5}]
    assert edges_of(read(content, weights="ignore", **trade)) == {(1, 3): 1}
    with refused("several relations"):
        read(content, weight="other")


def test_one_relation_needs_no_choice(read):
    content = '*Vertices 2 / *Edges :1 "kin" / 1 2 4 / *Arcs :2 "empty"'
    assert all(edges_of(read(content, weight=name)) == {(1, 2): 4} for name in (None, "kin", 1, "weight"))


@pytest.mark.parametrize("arc", ["1 2 2", "2 1 2", "1 2 1 / 2 1 2"])
@pytest.mark.parametrize("edge", ["1 2 4", "2 1 4"])
@pytest.mark.parametrize("order", [1, -1])
def test_an_arc_and_an_edge_add_in_either_order(read, arc, edge, order):
    content = " / ".join(["*Vertices 2", *[f"*Arcs / {arc}", f"*Edges / {edge}"][::order]])
    assert edges_of(read(content)) == {(1, 2): 6}
    assert edges_of(read(content, repeats="sum")) == {(1, 2): 6 + (len(arc) > 5)}


@pytest.mark.parametrize("start", ['Creator "a graph [ tool" ', 'Creator "x" Version 1.0 ', 'Creator "x" / Version 2 '])
def test_gml_on_one_line(read, start):
    graph = read(start + "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]")
    assert graph.format == "GML" and edges_of(graph) == {(1, 2): 1}


@pytest.mark.parametrize("name", ["g.graph", "g.txt"])
@pytest.mark.parametrize(
    ("content", "first_edge"),
    [
        ("3 2 100 / 7 2 / 7 1 3 / 7 2", 1),
        ("3 2 100 / 2 2 / 1 1 3 / 2 2", 1),
        ("3 3 100 / 2 2 / 1 1 3 / 2", 2),
        ("3 4 100 / 2 2 / 1 1 3 / 2 3", 2),
        ("3 7 100 / 2 2 / 1 1 3 / 2 3", 2),
    ],
)
def test_format_100_is_what_the_count_of_edges_says(read, name, content, first_edge):
    graph = read(content, name, repeats="sum")
    assert edges_of(graph) == {(1, 2): first_edge, (2, 3): 1} and has_note(graph, "multigraph") == (first_edge == 2)


@pytest.mark.parametrize(
    "table",
    [
        "~\tinit_node\tterm_node\tcapacity\tlength\t; / \t1\t2\t900\t4\t; / ~\t1\t3\t900\t1\t; / \t2\t3\t900\t2\t;",
        "~ Tail Head Capacity Length ; / 1 2 900 4 ; / 2 3 900 2 ;",
        "~ Init node Term node Capacity Length ; / 1 2 900 4; / 2 3 900 2;",
        "1 2 900 4 ; / 2 3 900 2 ;",
    ],
)
def test_tntp(read, table):
    content = f"<NUMBER OF LINKS> 2 / <ORIGINAL HEADER>~ Tail Head / <END OF METADATA> /  / {table}"
    assert edges_of(read(content)) == PATH
    assert edges_of(read(content, weight="length", weights="resistance")) == {(1, 2): 0.25, (2, 3): 0.5}
    with refused("cut off"):
        read(content.replace("> 2", "> 3"))


@pytest.mark.parametrize("order", "<>")
def test_a_tiff_may_have_its_directory_after_its_cells(read, order):
    pytest.importorskip("rasterio")
    tags = {256: 2, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 277: 1, 278: 1, 279: 2}
    directory = b"".join(struct.pack(f"{order}HHIHH", tag, 3, 1, value, 0) for tag, value in tags.items())
    start = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 300) + bytes([1, 3]).ljust(292, b"\0")
    assert edges_of(read(start + struct.pack(f"{order}H", len(tags)) + directory + bytes(4))) == {(0, 1): 0.5}
