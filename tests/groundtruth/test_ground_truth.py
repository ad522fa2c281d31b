import math
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

from bisper.deadline import OutOfTimeError
from bisper.series.moments import Recurrence
from bisper.series.spectrum import automatic_length, spectral_radius
from groundtruth import ground_truth
from tests.oracles import adjacency, graph_of, grounded, social, truncated, with_weights

PAIRS = [(s, (7 * s + 3) % 60) for s in range(20)] + [(5, 5), (3, 0)]
MIXED = nx.disjoint_union_all([nx.balanced_tree(2, 4), nx.wheel_graph(28), nx.empty_graph(1)])


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path))
    return tmp_path


def truths(source, length, pairs=PAIRS, **options):
    graph = graph_of(source)
    return ground_truth(graph, graph.nodes(np.array(pairs)), length, **options)


@pytest.mark.parametrize("length", [0, 1, 2, 33])
@pytest.mark.parametrize("source", [social(), with_weights(social(), 3), nx.cycle_graph(60)])
def test_the_truncated_truth_matches_matrix_powers(source, length):
    assert truths(source, length) == pytest.approx([truncated(source, s, t, length) for s, t in PAIRS], rel=1e-13)


@pytest.mark.parametrize("source", [social(), with_weights(social(), 3), nx.cycle_graph(60), MIXED])
def test_the_untruncated_truth_matches_a_grounded_solve(source):
    assert truths(source, "auto") == pytest.approx([grounded(source, s, t) for s, t in PAIRS], rel=1e-11)


def test_a_slowly_mixing_graph_gets_its_truth_from_the_solver(caplog):
    assert truths(nx.cycle_graph(3001), "auto", [(0, 1000)]) == pytest.approx([1000 * 2001 / 3001], rel=1e-13)
    assert "solver" in caplog.text


def test_threads_and_batches_change_no_bit(cache, monkeypatch):
    together = truths(social(), "auto", threads=3)
    monkeypatch.setenv("BISPER_CACHE", str(cache / "other"))
    assert [truths(social(), "auto", [pair], threads=1).item() for pair in PAIRS] == together.tolist()


def test_an_interrupted_run_resumes_and_a_finished_one_repeats_nothing(monkeypatch):
    extend_sums, batches = Recurrence.extend_sums, []

    def interrupted(self, sums, lengths):
        if batches and interrupting:
            raise KeyboardInterrupt
        batches.append(len(lengths))
        return extend_sums(self, sums, lengths)

    monkeypatch.setattr(Recurrence, "extend_sums", interrupted)
    interrupting = True
    with pytest.raises(KeyboardInterrupt):
        truths(social(), 9, threads=1)
    interrupting = False
    for _ in range(2):
        assert truths(social(), 9, threads=1) == pytest.approx([truncated(social(), s, t, 9) for s, t in PAIRS])
    assert batches == [8, 8, 3]


@pytest.mark.parametrize("damaged", [False, True])
def test_a_batch_that_was_cut_short_goes_on_to_the_same_bits(cache, monkeypatch, damaged):
    source, pairs, extend_sums, starts = nx.cycle_graph(61), PAIRS[:8], Recurrence.extend_sums, []

    def cut_once(self, sums, lengths):
        starts.append(sums.steps)
        for step in extend_sums(self, sums, lengths):
            if len(starts) == 1:
                raise OutOfTimeError
            yield step

    monkeypatch.setattr(Recurrence, "extend_sums", cut_once)
    monkeypatch.setattr("groundtruth.unfinished._LEAST_SECONDS_TO_SAVE", -1)
    with pytest.raises(OutOfTimeError):
        truths(source, 20_000, pairs)
    (state,) = (cache / "unfinished_truths").glob("*.npz")
    if damaged:
        state.write_bytes(state.read_bytes()[:-3000] + bytes(100) + state.read_bytes()[-2900:])
    resumed = truths(source, 20_000, pairs)
    assert (starts[1] == 0) == damaged
    assert not state.exists()
    monkeypatch.setenv("BISPER_CACHE", str(cache / "other"))
    assert resumed.tolist() == truths(source, 20_000, pairs).tolist()


def test_callers_with_other_pairs_work_side_by_side_and_lose_nothing(monkeypatch):
    extend_sums, both_inside = Recurrence.extend_sums, threading.Barrier(2, timeout=60)

    def meeting(self, sums, lengths):
        both_inside.wait()
        return extend_sums(self, sums, lengths)

    monkeypatch.setattr(Recurrence, "extend_sums", meeting)
    with ThreadPoolExecutor(2) as pool:
        halves = list(pool.map(lambda pairs: truths(social(), 9, pairs).tolist(), [PAIRS[:4], PAIRS[4:8]]))
    monkeypatch.delattr(Recurrence, "extend_sums")
    assert truths(social(), 9, PAIRS[:8]).tolist() == halves[0] + halves[1]


@pytest.mark.parametrize("damage", ["cut", "flip", "empty"])
def test_a_damaged_file_is_rebuilt(cache, damage):
    first = truths(social(), 9)
    (path,) = cache.glob("truths/*.npz")
    data = bytearray(path.read_bytes())
    data[data.index(first[0].tobytes())] ^= 1
    path.write_bytes({"cut": data[:-40], "flip": data, "empty": b""}[damage])
    assert truths(social(), 9).tolist() == first.tolist()


def test_a_changed_graph_does_not_get_the_old_truth():
    changed = social()
    truths(changed, 9)
    changed.add_edge(55, 59)
    assert truths(changed, 9) == pytest.approx([truncated(changed, s, t, 9) for s, t in PAIRS])


def test_an_unwritable_cache_costs_a_note_and_no_result(cache, monkeypatch, caplog):
    (cache / "file").touch()
    monkeypatch.setenv("BISPER_CACHE", str(cache / "file"))
    assert truths(social(), 3, [(0, 3)]) == pytest.approx([truncated(social(), 0, 3, 3)])
    assert "BISPER_CACHE" in caplog.text


@pytest.mark.parametrize(
    ("source", "radius"),
    [
        (nx.complete_graph(12), 1 / 11),
        (nx.cycle_graph(31), math.cos(math.pi / 31)),
        (nx.cycle_graph(901), math.cos(math.pi / 901)),
        (nx.cycle_graph(900), math.cos(2 * math.pi / 900)),
        (nx.hypercube_graph(9), 7 / 9),
        (nx.complete_graph(450), 1 / 449),
        (nx.star_graph(600), 0.0),
    ],
)
def test_lambda_matches_closed_forms_from_above(source, radius):
    assert radius <= spectral_radius(graph_of(source)) <= radius + 1e-4 * (1 - radius)


@pytest.mark.parametrize("source", [social(600), with_weights(social(600), 3), nx.ring_of_cliques(30, 15)])
def test_lambda_matches_a_dense_solve_and_its_length_meets_eps(source):
    matrix = adjacency(source)
    radius = np.sort(np.abs(np.linalg.eigvalsh(matrix / np.sqrt(np.outer(matrix.sum(0), matrix.sum(0))))))[-2]
    assert radius <= spectral_radius(graph_of(source)) <= radius + 2e-4 * (1 - radius)
    length = automatic_length(radius, *matrix.sum(0)[[3, 440]], 1e-3)
    assert truths(source, length, [(3, 440)]).item() == pytest.approx(grounded(source, 3, 440), abs=5e-4)


@pytest.mark.parametrize(("leaves", "kept"), [(2000, True), (2001, False)])
def test_a_released_truth_is_kept_unless_a_degree_is_above_2000(leaves, kept, cache, caplog, monkeypatch):
    source, marked = nx.star_graph(leaves), 2.5
    (cache / "truths").mkdir()
    released = cache / "truths" / f"{graph_of(source).digest}-9.v1.npz"
    np.savez(released, format_version=1, ranks=np.array([[1, 2]], np.uint32), values=[marked])
    content, expected = released.read_bytes(), [marked if kept else 2.0, 2.0]
    assert truths(source, 9, [(2, 1), (3, 4)]).tolist() == expected
    monkeypatch.delattr(Recurrence, "extend_sums")
    assert truths(source, 9, [(2, 1), (3, 4)]).tolist() == expected
    assert caplog.text.count("computed again") == (0 if kept else 1)
    assert released.read_bytes() == content


def test_with_little_memory_fewer_pairs_share_a_pass_and_no_bit_changes(cache, monkeypatch):
    roomy, begin_sums, batches = truths(social(), 9), Recurrence.begin_sums, []
    monkeypatch.setenv("BISPER_CACHE", str(cache / "other"))
    monkeypatch.setattr("groundtruth.power_iteration.free_memory", lambda: 8000)
    monkeypatch.setattr(
        Recurrence, "begin_sums", lambda self, pairs: batches.append(len(pairs)) or begin_sums(self, pairs)
    )
    assert truths(social(), 9).tolist() == roomy.tolist()
    assert max(batches) < 8
