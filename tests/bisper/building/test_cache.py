import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bisper.building.cache import cached_graph, open_graph
from bisper.building.graph_file import UnsoundError, write_graph
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers import loading
from bisper.readers.loading import load
from tests.bisper.oracle import edges_of, has_note, settings_of

TEXT, EDGES = "1 2 2 / 2 3 4 / 3 3 1", {(1, 2): 2, (2, 3): 4}
STORED = Path(__file__).parents[2] / "released" / "graphs_v1"


@pytest.fixture
def reads(monkeypatch):
    """Grows by one whenever a file is parsed."""
    calls, read_graph = [], loading.read_graph
    monkeypatch.setattr(loading, "read_graph", lambda *arguments: calls.append(1) or read_graph(*arguments))
    return calls


def stored_file(cache):
    (path,) = cache.glob("graphs/*.bisper")
    return path


def rewrite_keeping_times(path, content):
    before = path.stat()
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_small_file_is_not_cached(read, tmp_path, monkeypatch):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "cache"))
    assert edges_of(read(TEXT)) == EDGES
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("text", [TEXT, "1 2 / 2 3", "Zoë 007 / 007 7", f"1 {10**30}"])
def test_a_hit_is_the_same_graph_with_the_same_notes(write, cache, reads, monkeypatch, text):
    path = write(text)
    load(path)
    hit = load(path)
    assert len(reads) == 1
    monkeypatch.setattr(loading, "CACHED_FROM_BYTES", 2**30)
    fresh = load(path)
    assert edges_of(hit) == edges_of(fresh)
    assert (hit.digest, hit.format, hit.notes) == (fresh.digest, fresh.format, fresh.notes)
    assert hit.rank_of_node.tolist() == fresh.rank_of_node.tolist()
    assert hit.neighbours.flags.aligned and not hit.neighbours.flags.writeable


def test_a_hit_hashes_neither_file_again(write, cache, monkeypatch):
    path = write(TEXT)
    load(path)
    monkeypatch.delattr("bisper.system.checksums._outwait_clock_tick")
    assert edges_of(load(path)) == EDGES


def test_each_choice_of_options_has_its_own_graph(write, cache):
    path = write(TEXT)
    assert edges_of(load(path)) == EDGES
    assert edges_of(load(path, weights="resistance")) == {(1, 2): 0.5, (2, 3): 0.25}


def test_a_changed_file_replaces_its_cache_even_with_the_old_size_and_time(write, cache):
    path = write(TEXT)
    old = load(path)
    rewrite_keeping_times(path, path.read_bytes().replace(b"4", b"5"))
    assert edges_of(load(path)) == edges_of(open_graph(stored_file(cache))) == {(1, 2): 2, (2, 3): 5}
    assert edges_of(old) == EDGES


def test_a_touched_file_keeps_its_cache(write, cache, reads):
    load(write(TEXT))
    load(write(TEXT))
    assert len(reads) == 1


def test_a_file_that_changes_while_it_is_read_is_refused(write, cache, monkeypatch):
    path, read_graph = write(TEXT), loading.read_graph
    monkeypatch.setattr(loading, "read_graph", lambda *arguments: (read_graph(*arguments), write("8 9"))[0])
    with pytest.raises(BisperError, match="changed while"):
        load(path)
    assert not list(cache.glob("graphs/*.bisper"))


@pytest.mark.parametrize("place", [0, 8, 20, 50, 70, -200, -1])
@pytest.mark.parametrize("damage", ["cut", "flipped"])
def test_a_damaged_cache_is_rebuilt(write, cache, reads, damage, place):
    path = write(TEXT)
    load(path)
    content = bytearray(stored_file(cache).read_bytes())
    content[place] ^= 1
    rewrite_keeping_times(stored_file(cache), content[:place] if damage == "cut" else content)
    with pytest.raises(UnsoundError):
        open_graph(stored_file(cache))
    assert edges_of(load(path)) == edges_of(load(path)) == EDGES
    assert len(reads) == 2


@pytest.mark.parametrize("junk", [b"", b"[]", b"{}", b"\xff"])
def test_a_damaged_record_of_a_checksum_costs_no_rebuild(write, cache, reads, junk):
    path = write(TEXT)
    load(path)
    for memo in cache.glob("checksums/*.json"):
        memo.write_bytes(junk)
    assert edges_of(load(path)) == EDGES and len(reads) == 1


def test_an_unwritable_cache_is_a_note(read, cache):
    cache.write_text("a file is in the folder's way")
    with settings_of(SPILL_BYTES=0):
        graph = read(TEXT)
    assert edges_of(graph) == EDGES
    assert has_note(graph, "not cached") and has_note(graph, "BISPER_CACHE")


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_while_saving_is_a_note_and_leaves_nothing(read, cache, monkeypatch):
    monkeypatch.setattr(os, "fsync", full_disk)
    graph = read(TEXT)
    assert edges_of(graph) == EDGES and has_note(graph, "No space left")
    assert not list(cache.rglob("*.bisper"))


def test_a_full_disk_while_building_is_one_message(read, cache, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", full_disk)
    with settings_of(SPILL_BYTES=0), pytest.raises(BisperError, match=r"cannot write .*No space left"):
        read(TEXT)


def test_a_killed_writer_s_file_is_removed(read, cache):
    read(TEXT)
    stored = stored_file(cache)
    partial = stored.rename(stored.with_name(f".{stored.stem}.0badf00d.partial.bisper"))
    assert edges_of(read(TEXT)) == EDGES
    assert not partial.exists()


RACER = """
import sys, time
from bisper.graph import Graph
from bisper.building.cache import cached_graph

def build():
    print("built")
    time.sleep(0.3)
    return Graph.from_edges([(0, 1)])

print("ready", flush=True)
sys.stdin.read()
print(cached_graph("generated", build).edge_count)
"""


def test_two_processes_build_once(cache):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    racers = [subprocess.Popen([sys.executable, "-c", RACER], **pipes) for _ in range(2)]
    assert [racer.stdout.readline() for racer in racers] == ["ready\n"] * 2
    for racer in racers:
        racer.stdin.close()
    outputs = []
    for racer in racers:
        with racer:
            outputs.append(racer.stdout.read())
    assert sorted(outputs) == ["1\n", "built\n1\n"]


def test_a_generated_graph_is_kept_until_its_stamp_changes(cache):
    def generated(end, stamp):
        return edges_of(cached_graph("../any name", lambda: Graph.from_edges([(0, end)]), stamp))

    assert [generated(1, "a"), generated(2, "a"), generated(3, "b")] == [{(0, 1): 1}, {(0, 1): 1}, {(0, 3): 1}]
    assert edges_of(open_graph(stored_file(cache))) == {(0, 3): 1}


def test_a_label_that_has_no_stored_form_is_refused(tmp_path):
    with pytest.raises(BisperError, match="label"):
        write_graph(Graph.from_edges([(frozenset([0]), frozenset([1]))]), tmp_path / "graph")
    assert not list(tmp_path.iterdir())


def test_version_1_still_opens():
    """These files are never written again: every later release must open them."""
    integers, texts = open_graph(STORED / "v1-integers.bisper"), open_graph(STORED / "v1-text.bisper")
    assert edges_of(integers) == {(5, 70): 1, (70, 8000000000000): 1}
    assert edges_of(texts) == {("007", "Zoë"): 2, ("Zoë", "b"): 0.25}
    assert texts.format == "rows of edges" and has_note(texts, "dropped 1 self-loop")
    assert integers.digest == Graph.from_edges([(0, 1), (1, 2)]).digest
