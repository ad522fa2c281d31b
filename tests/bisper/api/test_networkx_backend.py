import os
import subprocess
import sys

import networkx as nx
import pytest

from bisper.networkx_info import FUNCTIONS
from tests.bisper.solver.paths import counted_factorizations
from tests.oracles import social, with_weights

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs are saved")

COUNTER = """
import pytest
from bisper.api import networkx_backend as backend
from unittest import mock
spies = {name: mock.create_autospec(getattr(backend, name), side_effect=getattr(backend, name)) for name in %r}
vars(backend).update(spies)
status = pytest.main(%r)
print("calls", *(spy.call_count for spy in spies.values()))
raise SystemExit(status)
"""


def tangled(nodes):
    """With loops, parallel edges and labels of mixed kinds."""
    graph = nx.MultiGraph(with_weights(social(nodes), 2))
    graph.add_weighted_edges_from([(3, 3, 2.5), (0, 9, 0.3), (0, 9, 4), ("9", 9, 1), ((1, 2), 4, 2)])
    return graph


@pytest.mark.parametrize("nodes", [40, 150])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_results_are_those_of_networkx(nodes, weight):
    graph = tangled(nodes)
    calls = [
        (nx.resistance_distance, {"nodeA": "9", "nodeB": (1, 2)}),
        (nx.resistance_distance, {"nodeA": 0, "invert_weight": False}),
        (nx.resistance_distance, {"nodeB": 3}),
        (nx.effective_graph_resistance, {}),
        (nx.effective_graph_resistance, {"invert_weight": False}),
        (nx.kemeny_constant, {}),
        (nx.current_flow_closeness_centrality, {}),
    ]
    for function, options in calls:
        ours = function(graph, weight=weight, backend="bisper", **options)
        assert ours == pytest.approx(function(graph, weight=weight, **options), rel=1e-6)
    matrix = nx.resistance_distance(graph, weight=weight, backend="bisper")
    assert list(matrix) == list(graph) and matrix["9"] == pytest.approx(
        nx.resistance_distance(graph, "9", weight=weight)
    )


def test_a_loop_of_calls_prepares_once_and_a_change_is_seen():
    ring = nx.cycle_graph(2000)
    with counted_factorizations() as prepare:
        assert [nx.resistance_distance(ring, 0, t, backend="bisper") for t in (1, 1000)] == pytest.approx([0.9995, 500])
    assert prepare.call_count == 1
    ring.remove_edge(0, 1)
    assert nx.resistance_distance(ring, 0, 1, backend="bisper") == pytest.approx(1999)


def test_negative_weights_are_declined():
    graph = nx.Graph([(0, 1, {"w": -1.0}), (1, 2, {"w": 2.0})])
    with pytest.raises(NotImplementedError):
        nx.resistance_distance(graph, 0, 2, "w", backend="bisper")
    with pytest.raises(nx.NetworkXError, match="nonnegative"):
        nx.kemeny_constant(graph, weight="w", backend="bisper")


@pytest.mark.slow
def test_networkx_s_own_tests_pass_and_their_calls_arrive(tmp_path):
    modules = [
        "networkx.algorithms.tests.test_distance_measures",
        "networkx.algorithms.centrality.tests.test_current_flow_closeness",
        "networkx.algorithms.centrality.tests.test_current_flow_betweenness_centrality",
        "networkx.algorithms.centrality.tests.test_current_flow_betweenness_centrality_subset",
    ]
    arguments = ["-q", "-p", "no:cacheprovider", "-k", "Resistance or Kemeny or current_flow", "--pyargs", *modules]
    environment = os.environ | {"NETWORKX_TEST_BACKEND": "bisper", "NETWORKX_FALLBACK_TO_NX": "True"}
    run = subprocess.run(
        [sys.executable, "-c", COUNTER % (FUNCTIONS, arguments)],
        env=environment,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "xfailed" not in run.stdout
    assert min(map(int, run.stdout.rsplit("calls", 1)[1].split())) >= 3


def test_importing_networkx_imports_nothing_heavy():
    code = "import sys, networkx; print(*sorted(m for m in sys.modules if m.split('.')[0] in ('bisper', 'numba')))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "bisper",
        "bisper.networkx_info",
    ]
