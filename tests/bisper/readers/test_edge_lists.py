"""Tables as people save them, as graph files and as pairs files."""

import pytest

from bisper.errors import BisperError
from bisper.readers import read_pairs
from tests.bisper.oracle import edges_of, has_note, refused, settings_of

PATH = [
    "1 2 / 2 3",
    "  1 \t 2   / 2\t3\t",
    "1 2 / 2\t3",
    "1,2 / 2,3",
    "1, 2 / 2 ,3",
    "1;2 / 2;3",
    "1|2 / 2|3",
    "1,2,, / ,,, / 2,3,,",
    '"1","2" / "2","3"',
    '"1" "2" / "2" "3"',
    "# a / % b / // c /  / 1 2 /  /   # d / 2 3",
    "1 2 # first / 2 3 // second",
    "1,2 # first / 2,3 % second",
    "1 2 {} / 2 3 {'colour': 'red, or #f00'}",
    "1,2,{} / 2,3,{}",
    "source target / 1 2 / 2 3",
    "u,v / 1,2 / 2,3",
    "source,target / 1 2 / 2 3",
    "source target / 1, 2 / 2, 3",
    '"1",2 # first / "2","3" # second',
    "Von;Nach / 1;2 / 2;3",
    "Source Node,Target Node / 1,2 / 2,3",
    "My graph / 1,2 / 2,3",
    "Edges of my graph / 1 2 / 2 3",
    "Export, May 2024 / 1 2 / 2 3",
    "Export, May 2024 / from;to / 1;2 / 2;3",
    "My graph,, /  / u,v / 1,2 / 2,3",
    "My graph / u v / 1 2 / 2 3",
    "sep=; / a;b / 1;2 / 2;3",
    "TARGET,Type,Id,SOURCE / 2,Undirected,0,1 / 3,Undirected,1,2",
    ",source,target / 0,1,2 / 1,2,3",
    ",0,1 / 0,1,2 / 1,2,3",
    '"","V1","V2" / "1",1,2 / "2",2,3',
    '"V1" "V2" / "1" 1 2 / "2" 2 3',
    "id_1,id_2 / 1,2 / id_1,id_2 / 2,3",
    'source,target,remark / 1,2,"a, ""b"" / c" / 2,3,x;y',
    b"1 2\r\n2 3\r\n",
    b"1 2\r2 3",
    b"1 2\r\r\n2 3\r\r\n\x1a",
    b"\xef\xbb\xbf1 2\n\xef\xbb\xbf2 3\n",
    "1\u00a0,2 / 2,3",
]


@pytest.mark.parametrize("scanned_from", [0, 2**30], ids=["kernel", "general"])
@pytest.mark.parametrize("content", PATH)
def test_every_way_to_write_a_path(read, content, scanned_from):
    with settings_of(SCANNED_FROM_BYTES=scanned_from):
        assert edges_of(read(content)) == {(1, 2): 1, (2, 3): 1}


@pytest.mark.parametrize("content", PATH)
def test_every_way_to_write_two_pairs(read, write, content):
    graph = read("1 2 / 2 3 / 3 9")
    assert read_pairs(write(content, "pairs"), graph).tolist() == graph.nodes([1, 2, 2, 3]).reshape(2, 2).tolist()


@pytest.mark.parametrize("scanned_from", [0, 2**30], ids=["kernel", "general"])
@pytest.mark.parametrize(
    "content",
    [
        "1 2 .5 / 2 3 +1.25E0",
        "1;2;0,5 / 2;3;1,250",
        "1;2;0.5 / 2;3;1.250",
        "1\t2\t0,5 / 2\t3\t1,25",
        "1 2 0,5 / 2 3 1,25",
        '1,2,"0,5" / 2,3,"1,25"',
        "1 2 {'weight': 0.5} / 2 3 {'a': 1, 'weight': np.float64(1.25)}",
        "weight,Type,target,Source / 0.5,Undirected,2,1 / 1.25,Undirected,3,2",
        "Export, 2024 / 1;2;0,5 / 2;3;1,25",
        "# source target weight / 1 2 0.5 / 2 3 1.25",
        ",0,1,2 / 0,1,2,0.5 / 1,2,3,1.25",
    ],
)
def test_every_way_to_write_weights(read, content, scanned_from):
    with settings_of(SCANNED_FROM_BYTES=scanned_from):
        assert edges_of(read(content)) == {(1, 2): 0.5, (2, 3): 1.25}


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("New York,Boston / Boston,San Jose", ["Boston", "New York", "San Jose"]),
        ("Lee, A\tKim, B / Kim, B\tRoy", ["Kim, B", "Lee, A", "Roy"]),
        ('"Lee, A",5" disk / "#tag","Lee, A"', ["#tag", '5" disk', "Lee, A"]),
        ("Monthly report / ann\tbob / bob\tcy", ["ann", "bob", "cy"]),
        ("source target / 0,0 0,1 / 0,1 1,1", ["0,0", "0,1", "1,1"]),
        ('"a",Room 7 # 2', ["Room 7 # 2", "a"]),
        ("From,To / ann,bob", ["ann", "bob"]),
        ("node1,node2 / ann,bob", ["ann", "bob"]),
        ("node1 node2 / node3 node4", ["node1", "node2", "node3", "node4"]),
        ("source target / target sink", ["sink", "source", "target"]),
        ("a b / b c / start end", ["a", "b", "c", "end", "start"]),
        ("s 1 / 1 2 / 2 t", ["1", "2", "s", "t"]),
        ("s t / 1 2 / 2 t", ["1", "2", "s", "t"]),
    ],
)
def test_text_labels_and_rows_that_only_look_like_headers(read, content, labels):
    assert read(content).labels.tolist() == labels


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_are_detected(read, write, encoding):
    content = "source;target\r\nZoë;Šárka\r\n".encode(encoding)
    graph = read(content)
    assert edges_of(graph) == {("Zoë", "Šárka"): 1}
    assert has_note(graph, "--encoding") == (encoding == "cp1252")
    assert read_pairs(write(content, "pairs"), graph).tolist() == [[graph.node("Zoë"), graph.node("Šárka")]]


def test_options_settle_what_cannot_be_detected(read):
    assert edges_of(read("Иван Ольга".encode("cp1251"), encoding="cp1251")) == {("Иван", "Ольга"): 1}
    assert edges_of(read("0,1 / 5,6", header=True)) == {(5, 6): 1}
    assert edges_of(read("from to / a b", header=False)) == {("from", "to"): 1, ("a", "b"): 1}
    assert edges_of(read("0,0 0,1", separator="space")) == {("0,0", "0,1"): 1}


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("My graph / 1,2", "line 1 is skipped as a title"),
        ("wer,wen / ann,bob / bob,cy", "if it is a header, use --header"),
        ("1,2 / 2,3 / 3,1.400", "all labels are integers but '1.400'"),
        ("1 2.0 / 2 3.0", "'2' and '2.0' are different nodes"),
        ("ann #tag / bob #tag", "lines that start like it are comments"),
        ("1;2;1.250 / 2;3;980", "not as a thousands separator"),
    ],
)
def test_a_doubtful_reading_is_never_silent(read, content, note):
    assert has_note(read(content), note)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 / 2 3 / 3", "line 3: expected two nodes"),
        ("1 2 / 2,3 / 3,4 / 4,5", "line 1: expected two nodes"),
        ("a / a b / b c", "line 1: expected two nodes"),
        ("1,2 / ,3", "line 2: a node is missing"),
        ("1,2 / #N/A,3", "line 2: #N/A"),
        ("ann bob / New York bob", "line 2: found 3 fields"),
        ("a,b,weight / 1,2,1 / 2,3,0,5", "line 3: the weight may be '0,5'"),
        ("target,weight / a,2", "two columns of nodes"),
        ('1,2 / "2,3 / 3,4', "line 2: a quote is never closed"),
        ("1\t2\t1,250", "thousands separator"),
        ("1;2;0,5 / 2;3;1.250", "line 2: .*thousands separator"),
        ("#a,#b / #b,c / c,#a", "'#a' is a node.*quotes"),
        ("é a\n".encode() + "é b\n".encode("cp1252"), "line 2: .* not UTF-8"),
        (b"1 2\n2 3\n3\x004\n", "zero bytes"),
        ("1 2\n".encode("utf-16")[:-1], "not whole utf-16"),
    ],
)
def test_malformed_tables_are_refused(read, content, message):
    with pytest.raises(BisperError, match=rf"graph\.txt: .*{message}"):
        read(content)


def test_pairs_keep_their_order_repeats_and_equal_ends(read, write):
    graph = read("a b / b c")
    pairs = read_pairs(write("source,target,resistance / c,a,2.0 / b,b,0.0 / c,a,2.0", "pairs.csv"), graph)
    assert pairs.dtype == "int64"
    assert [[graph.label(node) for node in pair] for pair in pairs] == [["c", "a"], ["b", "b"], ["c", "a"]]


def test_a_pair_of_nodes_is_no_header(read, write):
    graph = read("from to / 1 2", header=False)
    assert len(read_pairs(write("from to / 1 2", "pairs"), graph)) == 2


def test_a_query_file_holds_ranks(read, write):
    graph = read("30 10 / 10 200")
    pairs = read_pairs(write("2 / 0 / 1 / 1", "uniform.query"), graph)
    assert [graph.label(node) for node in pairs.ravel()] == [200, 10, 30, 30]


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("a b / # c / b zed", "pairs", "line 3: the graph has no node 'zed'"),
        ("x y / a b", "pairs", "line 1: the graph has no node 'x'"),
        ("a / a b", "pairs", "line 1: expected two nodes"),
        ("a b / a b c", "pairs", "line 2: expected two nodes"),
        ("0 / 1", "pairs", r"\*\.query"),
        ("source,target", "pairs", "no pairs"),
        (b"", "p.query", "no pairs"),
        ("0 / 1 / 2", "p.query", "odd number"),
        ("0 / 3", "p.query", "line 2: .*ranks, from 0 to 2"),
        ("0 / -1", "p.query", "line 2: .*'-1'"),
    ],
)
def test_bad_pairs_are_refused(read, write, content, name, message):
    with refused(message):
        read_pairs(write(content, name), read("a b / b c"))
