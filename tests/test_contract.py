"""What every algorithm in conf/algorithm/ must do."""

import dataclasses
import math
from contextlib import suppress
from importlib.resources import files

import networkx as nx
import pytest
from hydra.utils import get_class
from omegaconf import OmegaConf

from bisper import BisperError
from bisper.deadline import OutOfTimeError, time_limit
from tests.oracles import ask, clique_with_tails, graph_of, grounded, social, truncated, with_weights

CONFIGS = {path.name[:-5]: path for path in (files("conf") / "algorithm").iterdir() if path.name.endswith(".yaml")}
# For methods without a bound of their own. The smallest resistance below is ten times larger.
TOLERANCE = 0.01
SOURCE = social()
HUB, SECOND_HUB = sorted(SOURCE, key=SOURCE.degree, reverse=True)[:2]
PAIRS = [(HUB, SECOND_HUB), (HUB, 58), (40, SECOND_HUB), (55, 1), (56, 59), (30, 41), (41, 30)]


def build(name, length="auto", eps=0.1):
    config = OmegaConf.to_container(OmegaConf.load(CONFIGS[name]))
    kind = get_class(config.pop("_target_"))
    parameters = {key: value for key, value in config.items() if key not in ("name", "style")}
    fine = {"eps": eps, "length": length, "r_max": 1e-6, "samples": 400_000, "index": "exact"}
    parameters |= {key: value for key, value in fine.items() if parameters.get(key) is not None}
    if parameters.get("landmarks", 1) > 1:
        parameters["landmarks"] = 5
    if name == "tranprob" and length == "auto":
        parameters["eps"], parameters["samples"] = 0.01, 60_000
    return kind(**parameters)


def assert_close(answer, truth, algorithm):
    if math.isnan(answer.error_bound):
        assert answer.value == pytest.approx(truth, abs=TOLERANCE)
    else:
        assert abs(answer.value - truth) <= answer.error_bound + 1e-14
        assert answer.error_bound <= algorithm.eps * max(1, 1.3 * truth if not hasattr(algorithm, "length") else 1)


TRUNCATING = [name for name in sorted(CONFIGS) if hasattr(build(name), "length")]
every_algorithm = pytest.mark.parametrize("name", sorted(CONFIGS))


@pytest.fixture(scope="module")
def graph():
    return graph_of(SOURCE)


@every_algorithm
def test_estimates_the_resistance(name, graph):
    algorithm = build(name)
    prepared = algorithm.prepare(graph)
    for s, t in PAIRS:
        assert_close(ask(prepared, graph, s, t), grounded(SOURCE, s, t), algorithm)
    assert ask(prepared, graph, HUB, HUB).value == ask(prepared, graph, 57, 57).value == 0


@pytest.mark.parametrize("length", [0, 1, 2, 7])
@pytest.mark.parametrize("name", TRUNCATING)
def test_estimates_the_truncated_resistance(name, length, graph):
    algorithm = build(name, length)
    prepared = algorithm.prepare(graph)
    for s, t in PAIRS:
        assert_close(ask(prepared, graph, s, t), truncated(SOURCE, s, t, length), algorithm)


@pytest.mark.parametrize("length", [4, 5, 6, 7])
@pytest.mark.parametrize("name", TRUNCATING)
def test_sums_exactly_the_layers_0_to_length(name, length):
    source = clique_with_tails()
    graph, truth = graph_of(source), truncated(source, 191, 193, length)
    neighbour = truncated(source, 191, 193, length + (1 if length % 2 else -1))
    assert abs(neighbour - truth) > 0.12
    assert ask(build(name, length).prepare(graph), graph, 191, 193).value == pytest.approx(truth, abs=0.05)


@every_algorithm
def test_an_answer_depends_on_the_pair_and_seed_alone(name, graph):
    algorithm = build(name, 6, eps=0.3)
    used = algorithm.prepare(graph)
    ask(used, graph, 56, 59, seed=1)
    with suppress(OutOfTimeError), time_limit(-1):
        ask(used, graph, 55, 30, seed=2)
    assert repr(ask(used, graph, 30, 41, seed=3)) == repr(ask(algorithm.prepare(graph), graph, 30, 41, seed=3))


@pytest.mark.parametrize(
    ("source", "s", "t"),
    [
        (with_weights(nx.wheel_graph(7), 1), 1, 4),
        (nx.path_graph(4), 0, 3),
        (nx.disjoint_union(nx.complete_graph(8), nx.complete_graph(3)), 0, 1),
        (nx.disjoint_union(nx.complete_graph(8), nx.complete_graph(3)), 0, 9),
    ],
    ids=["weighted", "bipartite", "within a component", "across components"],
)
@every_algorithm
def test_an_unusual_graph_is_answered_or_refused_with_a_way_out(name, source, s, t):
    graph, algorithm, truth = graph_of(source), build(name), grounded(source, s, t)
    try:
        prepared = algorithm.prepare(graph)
    except BisperError as error:
        assert name not in ("bisper", "solver", "power")
        assert "`solver`" in str(error)
    else:
        assert ask(prepared, graph, s, t).value == pytest.approx(truth, abs=0.1, rel=0.1 * (name == "commute"))


@pytest.mark.parametrize("bad", [-1, math.nan, "text", True])
@every_algorithm
def test_a_bad_parameter_is_named(name, bad):
    algorithm = build(name)
    for field in dataclasses.fields(algorithm):
        with pytest.raises(BisperError, match=field.name):
            dataclasses.replace(algorithm, **{field.name: bad})


def test_every_algorithm_has_its_own_colour_and_marker():
    styles = [OmegaConf.load(path).style for path in CONFIGS.values()]
    assert len({style.colour for style in styles}) == len({style.marker for style in styles}) == len(styles)
