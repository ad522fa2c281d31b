"""Preparing a graph, saving it and opening it, and files that are not what they claim."""

import hashlib
import struct
from contextlib import suppress
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import bisper
from bisper import BisperError, Graph
from bisper.building.graph_file import Attachment, read_graph_file, write_graph
from bisper.cli.entry import main
from bisper.readers import saved
from experiments.datasets.meshes import landscape
from tests.bisper.solver.paths import PATHS, counted_factorizations, forced

PAIRS = [(0, 143), (5, 6), (70, 20)]


def answers(graph):
    results = bisper.resistances(graph, PAIRS), bisper.solve(graph, {3: 1.0}, [100]), bisper.edge_resistances(graph)
    return [np.array([found.value, found.error_bound]).tolist() for found in results]


def saved_on(path, file):
    with forced(path):
        graph = bisper.prepare(landscape(12))
        expected = answers(graph)
    graph.save(file)
    return expected


@pytest.mark.parametrize("path", PATHS)
def test_a_saved_graph_gives_the_same_answers_without_factoring(path, tmp_path, monkeypatch):
    expected = saved_on(path, tmp_path / "graph")
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "another machine"))
    with (
        counted_factorizations() as factored,
        mock.patch.object(saved, "check_graph", wraps=saved.check_graph) as check,
    ):
        assert answers(bisper.load(tmp_path / "graph")) == answers(tmp_path / "graph") == expected
    assert (factored.call_count, check.call_count) == (0, 1)


def test_later_calls_factor_nothing():
    graph, pairs = landscape(50), np.random.default_rng(0).integers(0, 2500, (100, 2))

    def calls():
        bisper.resistances(graph, pairs), bisper.resistance(graph, 0, 9), bisper.potentials(graph, 0, 9)
        bisper.edge_resistances(graph, 1e-4), bisper.resistances_from(graph, 3), bisper.resistance(graph, {0, 1}, 9)

    with counted_factorizations() as factored:
        calls()
        calls()
    assert factored.call_count == 1


@pytest.mark.parametrize("labels", [["a", "007", "é"], [(0, 1), (0, 2), (1, "x")], [-5, 2**40, 3]])
def test_labels_and_shorts_survive_without_a_preparation(labels, tmp_path):
    a, b, c = labels
    Graph.from_edges([(a, b, 0), (b, c, 4)], "resistance").save(tmp_path / "graph.bisper")
    assert bisper.resistances(tmp_path / "graph.bisper", [(a, b), (a, c)]).value == pytest.approx([0, 4])


def test_damaged_truncated_and_foreign_files_are_refused(tmp_path):
    file = tmp_path / "graph.bisper"
    saved_on("fronts on a core", file)
    content = file.read_bytes()
    places = [0, 8, 20, 50, 70, len(content) // 2, len(content) - 1]
    flipped = [content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :] for at in places]
    header = struct.pack("<Q", 2) + b"[]"
    sealed = content[:16] + hashlib.sha256(header).digest() + header
    for number, damaged in enumerate([*flipped, *(content[:at] for at in places[1:]), b"0 1\n1 2\n", sealed]):
        (other := tmp_path / f"{number}.bisper").write_bytes(damaged)
        with pytest.raises(BisperError, match="as a saved graph"):
            bisper.load(other)
    (tmp_path / "later.bisper").write_bytes(content[:8] + struct.pack("<Q", 99) + content[16:])
    with pytest.raises(BisperError, match="later release"):
        bisper.load(tmp_path / "later.bisper")


@pytest.mark.parametrize("path", ["fronts on a core", "approximate on a core"])
def test_wrong_indices_under_a_right_checksum_are_refused_or_harmless(path, tmp_path):
    saved_on(path, tmp_path / "sound")
    graph, (facts, arrays), *_ = read_graph_file(tmp_path / "sound")
    random = np.random.default_rng(0)

    def written(name, array):
        file = tmp_path / f"{random.integers(2**62)}"
        write_graph(graph, file, "", Attachment(facts, arrays | {name: array}))
        return file

    for name, array in arrays.items():
        with pytest.raises(BisperError, match="as a saved graph"):
            bisper.load(written(name, array[: len(array) // 2]))
        if array.dtype.kind == "f":
            continue
        far, near = array.copy(), array.copy()
        far[len(far) // 2] = 2**31 - 7
        with pytest.raises(BisperError, match="as a saved graph"):
            bisper.load(written(name, far))
        near[random.integers(len(near))] = random.choice(array)
        with suppress(BisperError, bisper.BisperWarning):
            answers(written(name, near))


def test_a_stored_core_is_checked_even_if_it_lists_every_node(tmp_path):
    saved_on("jacobi", tmp_path / "sound")
    graph, (facts, arrays), *_ = read_graph_file(tmp_path / "sound")
    nodes, far = np.arange(graph.node_count, dtype="u4"), np.full(len(graph.neighbours), 4 * 10**9, "u4")
    core = {"core.nodes": nodes, "core.offsets": graph.offsets.astype("u8"), "core.neighbours": far}
    write_graph(graph, tmp_path / "wrong", "", Attachment(facts, arrays | core))
    with pytest.raises(BisperError, match="its core's rows"):
        bisper.load(tmp_path / "wrong")


def test_a_failed_save_keeps_the_old_file(tmp_path):
    landscape(5).save(file := tmp_path / "graph.bisper")
    with pytest.raises(BisperError, match="label"):
        Graph.from_edges([(frozenset([0]), frozenset([1]))]).save(file)
    assert bisper.load(file).node_count == 25 and list(tmp_path.glob("*graph*")) == [file]


def test_the_command_saves_what_the_other_commands_open(tmp_path, capsys):
    nx.write_edgelist(nx.cycle_graph(10), tmp_path / "ring.txt", data=False)
    assert not main(["prepare", str(tmp_path / "ring.txt"), "--out", str(tmp_path / "ring.bisper")])
    with counted_factorizations() as factored:
        assert not main(["query", str(tmp_path / "ring.bisper"), "0", "5"])
    assert float(capsys.readouterr().out.split()[-1].split(",")[2]) == pytest.approx(2.5)
    assert factored.call_count == 0
