import csv
import itertools
import math
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import bisper
from bisper import BisperError
from bisper.parameters import METHODS
from tests.bisper.solver.paths import forced
from tests.oracles import graph_of, grounded, social, truncated

KITE = [(0, 1), (1, 2), (2, 0), (2, 3)]
CASES = {
    "path": ("0 1/1 2/2 3/3 4", {(0, 4): 4}),
    "weighted path": ("0 1 2/1 2 0.25/2 3 1", {(0, 3): 5.5}),
    "kite": ("0 1/1 2/2 0/2 3", {(0, 1): 2 / 3, (0, 3): 5 / 3}),
    "two components": ("0 1/2 3", {(0, 3): math.inf, (0, 1): 1}),
    "loop": ("0 1/1 1/1 2", {(0, 2): 2, (1, 1): 0}),
    "long labels": ("70000001 5/5 8000000000000", {(70000001, 8000000000000): 2}),
    "text labels": ("a b 2/b c 4", {("a", "c"): 0.75}),
    "clique": ("/".join(f"{u} {v}" for u, v in nx.complete_graph(12).edges), {(3, 7): 1 / 6}),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_small_cases_through_every_method(case, method, tmp_path):
    rows, truths = CASES[case]
    (path := tmp_path / "graph.txt").write_text(rows.replace("/", "\n"))
    if method == "bisper_paper" and case not in ("kite", "clique"):
        with pytest.raises(BisperError, match="`bisper` or `solver`"):
            bisper.resistances(path, truths, method=method)
        return
    result = bisper.resistances(path, truths, method=method)
    assert result.method == ("solver" if method in ("auto", "sketch") else method)
    assert (result.error_bound <= 1e-6).all()
    for estimate, truth in zip(result, truths.values(), strict=True):
        assert estimate.value == pytest.approx(truth, abs=estimate.error_bound + 1e-15, rel=0)


@pytest.mark.parametrize("method", ["auto", "bisper"])
@pytest.mark.slow
def test_a_star_with_a_million_leaves(method):
    leaves = np.arange(1, 10**6 + 1)
    estimate = bisper.resistance(np.column_stack([0 * leaves, leaves]), 5, 10**6, method=method)
    assert estimate.value == pytest.approx(2, abs=1e-6)


@pytest.mark.slow
def test_the_real_files_have_their_expected_resistance(shared):
    with (shared / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    values = [float(bisper.resistance(shared / row["file"], row["source"], row["target"])) for row in rows]
    assert len(rows) > 10
    assert values == pytest.approx([float(row["resistance"]) for row in rows], abs=1.1e-6, rel=0)


@pytest.mark.parametrize(
    "graph",
    [
        KITE,
        np.array(KITE),
        pd.DataFrame(KITE),
        nx.Graph(KITE),
        scipy.sparse.csr_matrix(nx.to_numpy_array(nx.Graph(KITE))),
    ],
)
@pytest.mark.parametrize("form", [list, np.array, pd.DataFrame, iter])
def test_every_form_of_graph_and_pairs(graph, form):
    assert np.asarray(bisper.resistances(graph, form([(0, 1), (0, 3)]))) == pytest.approx([2 / 3, 5 / 3])


def test_a_dataframe_of_pairs_is_read_by_its_column_names():
    pairs = pd.DataFrame({"id": [1, 2], "Target": [1, 3], "Source": [0, 0]})
    assert bisper.resistances(KITE, pairs).value == pytest.approx([2 / 3, 5 / 3])


def test_labels_may_be_tuples():
    assert float(bisper.resistance(nx.grid_2d_graph(2, 2), (0, 0), (1, 1))) == pytest.approx(1)


def test_no_pairs_give_empty_arrays():
    assert bisper.resistances(KITE, []).value.shape == (0,)


def test_a_length_asks_for_the_truncated_resistance():
    estimate = bisper.resistance(social(), 56, 41, 1e-4, length=3)
    assert estimate.method == "bisper"
    assert estimate.value == pytest.approx(truncated(social(), 56, 41, 3), abs=estimate.error_bound + 1e-15)
    assert abs(estimate.value - grounded(social(), 56, 41)) > 0.02


@pytest.fixture(scope="module")
def large():
    return graph_of(nx.barabasi_albert_graph(20_000, 6, seed=0))


@pytest.mark.parametrize(
    ("method", "eps", "length"),
    [
        pytest.param("bisper", 1e-2, 30, marks=pytest.mark.slow),
        ("bisper", 1e-8, 30),
        ("bisper_paper", 1e-1, 10),
        ("solver", 1e-6, None),
    ],
)
def test_threads_order_and_company_change_no_estimate(large, method, eps, length):
    pairs = np.random.default_rng(0).integers(0, 20_000, (27, 2))
    options = {"method": method, "length": length, "seed": 5}
    values = bisper.resistances(large, pairs, eps, threads=1, **options).value
    assert (
        bisper.resistances(large, pairs[::-1, ::-1], eps, threads=3, **options).value.tolist() == values[::-1].tolist()
    )
    assert bisper.resistance(large, *pairs[4], eps, **options).value == values[4]
    reseeded = bisper.resistances(large, pairs, eps, **options | {"seed": 6})
    assert (reseeded.value == values).all() == reseeded.certain.all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eps": 0}, "eps"),
        ({"p_f": 1}, "p_f"),
        ({"length": 2.5}, "length"),
        ({"method": "fast"}, "solver"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"method": "solver", "length": 5}, "untruncated"),
        ({"method": "sketch", "length": 5}, "untruncated"),
        ({"pairs": [(0, 1), (2, 99)]}, "no node 99"),
        ({"pairs": (0, 1)}, "two labels"),
        ({"pairs": [(0, 1, 2)]}, "two labels"),
        ({"method": "bisper_paper", "length": 10**14}, "days"),
        ({"length": 10**14}, "shorter length"),
    ],
)
def test_a_bad_request_is_named(options, message):
    with pytest.raises(BisperError, match=message):
        bisper.resistances(KITE, **{"pairs": [(0, 3)]} | options)


def test_the_library_does_not_import_the_harness():
    program = "import sys, bisper; bisper.resistance([(0, 1)], 0, 1); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "bisper.api" in modules
    assert not {"hydra", "matplotlib", "pandas", "experiments", "baselines", "groundtruth", "plots"} & set(modules)


def test_threads_start_only_where_pairs_take_real_work(large, monkeypatch):
    threaded = []

    def watched(task, batches, threads):
        threaded.append(threads)
        return map(task, batches)

    monkeypatch.setattr("bisper.solver.refinement.in_threads", watched)
    with forced("jacobi"):
        bisper.resistances(social(300), list(itertools.combinations(range(25), 2)), threads=2)
    bisper.resistances(large, np.arange(80).reshape(40, 2), threads=2)
    assert threaded == [1, 2]
