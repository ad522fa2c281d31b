from types import SimpleNamespace

import pytest

from bisper.system.memory import OutOfMemoryError
from tests.experiments.conftest import NOISY

pytestmark = pytest.mark.slow

EQUAL_CELLS = ("-m", *NOISY, "seed=0,1", "pair_seed=0")


@pytest.fixture
def toy(bench):
    bench.run(*NOISY, "dry_run=true")
    import toy_methods

    return toy_methods


@pytest.mark.parametrize("queries", [20, 100, 400])
@pytest.mark.parametrize(
    "slowness",
    [lambda share: 1 + 2 * share, lambda share: 1 if share < 0.37 else 3, lambda share: 3 if 0.2 < share < 0.6 else 1],
    ids=["steady", "sudden", "passing"],
)
def test_equal_cells_come_out_equal_on_a_machine_that_gets_three_times_slower(
    bench, toy, monkeypatch, slowness, queries
):
    clock = SimpleNamespace(now=0.0, seeds=set(), perf_counter=lambda: clock.now)
    query = toy.Prepared.query

    def slowing(self, s, t, seed):
        clock.seeds.add(seed)
        clock.now += 1e-3 * slowness(len(clock.seeds) / (2 * queries))
        return query(self, s, t, seed)

    monkeypatch.setattr(toy.Prepared, "query", slowing)
    monkeypatch.setattr("experiments.running.timing.time", clock)
    assert bench.run(*EQUAL_CELLS, f"queries={queries}") == 0
    first, second = bench.summary().mean_seconds
    assert first == pytest.approx(second, rel=0.1)
    seconds = bench.queries().seconds
    assert seconds.max() > 2.5 * seconds.min()


def test_a_round_has_the_same_pairs_in_every_cell(bench):
    assert bench.run("experiment=trial", "datasets=[small]", "queries=200") == 0
    rounds = bench.queries().pivot(index="query", columns="cell", values="timing_round")
    assert (rounds.nunique(axis="columns") == 1).all()
    assert set(rounds.iloc[:, 0].value_counts()) == {4}


def test_cells_keep_in_step_and_give_the_estimates_that_they_give_alone(bench):
    assert bench.run("-m", *NOISY, "algorithm.eps=0.1,0.2,0.3", "queries=12") == 0
    calls = bench.calls()
    firsts = list(dict.fromkeys(calls))
    assert len(firsts) == 36 < len(calls)
    bench.log.write_text("")
    for eps in (0.1, 0.2, 0.3):
        bench.run(*NOISY, f"algorithm.eps={eps}", "queries=12", out="alone")
    alone = list(dict.fromkeys(bench.calls()))
    places = [alone.index(seed) % 12 for seed in firsts]
    assert places == sorted(places)
    assert bench.estimates() == bench.estimates("alone")


def test_a_cell_that_is_ahead_waits_for_the_others(bench):
    slow = ("algorithm.pause=0.02", "queries=20")
    bench.run(*NOISY, *slow, "budget=0.3")
    done = bench.summary().queries[0]
    assert bench.run(*EQUAL_CELLS, *slow) == 0
    rounds = bench.queries().pivot(index="query", columns="seed", values="timing_round")
    assert 0 < done < 20
    assert list(rounds[0] == rounds[1]) == [False] * done + [True] * (20 - done)


def test_fewer_take_turns_where_their_preparations_do_not_fit(bench, toy, monkeypatch):
    claimed, prepare = [], toy.Noisy.prepare
    monkeypatch.setattr(toy.Noisy, "prepare", lambda self, graph: claimed.append(20) or prepare(self, graph))
    monkeypatch.setattr("experiments.running.turns.claimed_memory", lambda: sum(claimed))
    monkeypatch.setattr("experiments.running.turns.free_memory", lambda: 100)
    assert bench.run("-m", *NOISY, "seed=0,1,2,3", "pair_seed=0", "queries=3") == 0
    assert "Only 2 of 4 cells are timed in interleaved rounds" in bench.stderr
    assert set(bench.summary().status) == {"complete"}
    assert list(bench.queries().timing_round.str.partition("/")[0].value_counts()) == [6, 6]


def test_a_cell_without_memory_waits_for_the_others_and_does_not_fail(bench, toy, monkeypatch):
    prepare, attempts = toy.Noisy.prepare, []

    def short_of_memory_once(self, graph):
        attempts.append(self)
        if len(attempts) == 2:
            raise OutOfMemoryError("no room")
        return prepare(self, graph)

    monkeypatch.setattr(toy.Noisy, "prepare", short_of_memory_once)
    assert bench.run(*EQUAL_CELLS, "queries=3") == 0
    assert list(bench.summary().status) == ["complete", "complete"]
    assert len(attempts) == 3
