from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines.program import graph_file as files
from baselines.program.command import Command
from bisper import Graph
from tests.oracles import graph_of, with_weights


@pytest.fixture
def folders(tmp_path):
    folders = [tmp_path / "conf", tmp_path / "work"]
    for folder, names in zip(folders, (["hop", "model.bin", "fast"], ["hop", "model.bin", "local.txt"]), strict=True):
        folder.mkdir()
        for name in names:
            (folder / name).touch(0o755)
    return folders


def test_words_are_filled_and_files_are_found_in_the_config_folder_first(folders):
    words = ["./hop", {"graph": None}, "--n={n}", 0.5, "{on}", "{{n}}", '{"a": 1}', "--model={model}", "local.txt"]
    command = Command.checked(words, {"n": 1e5, "on": True, "model": "model.bin"})
    hop, model = folders[0] / "hop", folders[0] / "model.bin"
    expected = [str(hop), "g", "--n=100000", "0.5", "true", "{n}", '{"a": 1}', f"--model={model}", "local.txt"]
    assert command.arguments(folders, Path("g")) == expected
    assert command.files(folders) == [hop, model, folders[1] / "local.txt"]


def test_a_value_that_happens_to_name_a_file_is_passed_as_it_is(folders):
    command = Command.checked(["hop", "--method", "hop", "{mode}", "/dev/stderr", "x" * 5000], {"mode": "fast"})
    assert command.arguments(folders, Path("g"))[1:] == ["--method", "hop", "fast", "/dev/stderr", "x" * 5000]


def test_a_bare_first_word_is_looked_for_on_path(folders):
    assert Command.checked(["sh"], {}).files(folders)[0].is_absolute()


@given(nodes=st.integers(2, 30), seed=st.integers(0, 99), block=st.integers(1, 50), weighted=st.booleans())
def test_the_files_hold_the_graph_in_the_order_of_its_nodes(nodes, seed, block, weighted):
    source = nx.gnp_random_graph(nodes, 0.15, seed)
    source.add_edge(0, 1)
    graph = graph_of(with_weights(source, 60, seed) if weighted else source)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "_ENTRIES_PER_BLOCK", block)
        text, binary = (b"".join(blocks(graph)) for _, blocks in files.FORMATS.values())
    first, *lines = map(bytes.split, text.splitlines())
    matrix = np.zeros((nodes, nodes))
    for u, v, *weight in lines:
        assert len(weight) == weighted
        matrix[int(u), int(v)] += float(*weight or [1])
    assert list(map(int, first)) == [nodes, len(lines)]
    assert (matrix + matrix.T == graph.adjacency().toarray()).all()
    rows = [[len(row), *row] for row in map(np.flatnonzero, matrix + matrix.T)]
    words = [nodes, *(word for row in rows for word in row)]
    assert np.frombuffer(binary, "<u4").tolist() == [len(words), *words]


def test_the_file_is_written_once_and_again_after_a_program_has_changed_it():
    graph = Graph.from_edges([(0, 1), (1, 2)])
    path = files.graph_file(graph, "text")
    content, inode = path.read_bytes(), path.stat().st_ino
    assert files.graph_file(graph, "text").stat().st_ino == inode
    path.write_bytes(content.replace(b"2", b"1"))
    assert files.graph_file(graph, "text").read_bytes() == content


@pytest.mark.parametrize("places", [[0], [1], [0, 1]])
@pytest.mark.parametrize(("value", "mode"), [("weights", 0o644), ("quick", 0o755), (3, 0o644)])
def test_the_file_that_is_hashed_is_the_one_that_the_program_finds(folders, value, mode, places):
    for place in places:
        (folders[place] / str(value)).touch(mode)
    command = Command.checked(["./hop", "{model}"], {"model": value})
    found = folders[1] / command.arguments(folders, Path("g"))[1]
    assert command.files(folders)[1:] == [found] * found.exists()
    assert found == folders[places[0] if value == "weights" else 1] / str(value)
