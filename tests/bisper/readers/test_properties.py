"""Random files against a dictionary model of the rules, and the fast path against the general one."""

import csv
import io
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bisper.errors import BisperError
from bisper.readers.loading import load
from tests.bisper.oracle import edges_of, settings_of

INTEGERS = st.integers(0, 6) | st.sampled_from([-1, 2**31, 2**32, 10**18, 2**63 - 1, 2**63, 10**25])
TEXTS = st.text('ab7 é中,;"#', min_size=1, max_size=4).map(str.strip).filter(bool).map("n{}".format)
WEIGHTS = st.integers(0, 40).map(lambda quarters: quarters / 4)  # their sums are exact in any order
LIMITS = st.fixed_dictionaries(
    {
        "BLOCK": st.sampled_from([2, 5, 1000]),
        "SPILL_BYTES": st.sampled_from([16, 2**20]),
        "CHUNK_BYTES": st.sampled_from([97, 2**20]),
        "SCANNED_FROM_BYTES": st.sampled_from([0, 2**20]),
    }
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("random") / "graph.csv"


def model(rows, is_weighted, repeats):
    arcs = Counter()
    for u, v, weight in rows:
        arcs[u, v] += weight if is_weighted else 1
    combine = sum if repeats == "sum" else max if is_weighted else any
    return {frozenset((u, v)): combine((arcs[u, v], arcs[v, u])) for u, v in arcs if u != v and arcs[u, v]}


@settings(max_examples=100)
@given(
    rows=st.sampled_from([INTEGERS, TEXTS]).flatmap(
        lambda label: st.lists(st.tuples(label, label, WEIGHTS), max_size=40)
    ),
    is_weighted=st.booleans(),
    repeats=st.sampled_from([None, "sum"]),
    delimiter=st.sampled_from(",;\t "),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    limits=LIMITS,
)
def test_any_table_means_what_the_rules_say(path, rows, is_weighted, repeats, delimiter, line_end, encoding, limits):
    text = io.StringIO()
    table = [row[: 2 + is_weighted] for row in [("source", "target", "weight"), *rows]]
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows(table)
    path.write_bytes(text.getvalue().encode(encoding))
    expected = model(rows, is_weighted, repeats)
    if not expected:
        with pytest.raises(BisperError, match="no edges"):
            load(path)
        return
    with settings_of(**limits):
        graph = load(path, repeats=repeats)
    assert {frozenset(ends): weight for ends, weight in edges_of(graph).items()} == expected
    assert graph.labels.tolist() == sorted({label for row in rows for label in row[:2]})
    assert graph.digest == load(path, repeats=repeats).digest


PIECES = [
    "1",
    "2",
    "30",
    "0",
    " ",
    " ",
    "\t",
    ",",
    ";",
    "\n",
    ".",
    "-",
    "e",
    "#",
    "%",
    "/",
    '"',
    "{}",
    "a",
    "é",
    "\x0c",
]
STARTS = ["1 2\n", "1,2\n", "1\t2\n", "1 2 3\n", "1;2;0,5\n", "1 2 {}\n", "x,target,source\n", "p sp 40 1\na 1 2 3\n"]


@settings(max_examples=300)
@given(start=st.sampled_from(STARTS), data=st.data())
def test_the_kernel_agrees_with_the_general_reader(path, start, data):
    line = list("7,8,9\n" if start[0] == "x" else start.splitlines(keepends=True)[-1])
    for _ in range(data.draw(st.integers(1, 3))):
        line.insert(data.draw(st.integers(0, len(line))), data.draw(st.sampled_from(PIECES)))
    filler = "7,8,9\n" if start[0] == "x" else start.splitlines(keepends=True)[-1]
    path.write_text(start + filler * 4 + "".join(line), encoding="utf-8")

    def outcome(scanned_from):
        try:
            with settings_of(SCANNED_FROM_BYTES=scanned_from):
                graph = load(path)
        except BisperError as refusal:
            return str(refusal)
        return edges_of(graph), graph.labels.tolist(), graph.notes

    assert outcome(0) == outcome(2**20)


@given(st.lists(st.floats(1e-300, 1e300), min_size=1, max_size=20))
def test_weights_are_read_to_the_last_bit(path, weights):
    path.write_text("".join(f"{node} {node + 1} {weight!r}\n" for node, weight in enumerate(weights)))
    with settings_of(SCANNED_FROM_BYTES=0):
        graph = load(path, weights="conductance")
    assert edges_of(graph) == {(node, node + 1): weight for node, weight in enumerate(weights)}
