"""Every method that gives a bound, held to it on odd graphs. To add one, give it a row in METHODS.

`python -m tests.test_bounds GRAPHS [FIRST_SEED]` runs the same checks at scale and prints the counts.
"""

import math
import random
import re
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

from baselines.amc import AMC
from baselines.geer import GEER
from baselines.power import PowerIteration
from baselines.tranprob import TranProb
from bisper import BisperError, BisperWarning
from bisper.accuracy import Accuracy
from bisper.algorithm import Answer
from bisper.errors import PrecisionError
from bisper.measures.resistances import pair_resistances
from bisper.paper import PaperBiSPER
from bisper.request import Request
from bisper.solver import Solver
from bisper.tuned import BiSPER
from tests.bisper.solver.paths import PATHS, forced, without_last_resort
from tests.odd_graphs import DIGITS, Case, odd_graph
from tests.oracles import exact, truncated, with_weights

P_F = 0.05
QUICK_SEEDS = range(13)
_MOST_WORK = 3e6  # of one query, in edges and steps
_CALL = 2000  # a step of a loop in Python, in the same unit
_LENGTH_PER_RELAXATION = 30
UNAIDED = Counter()  # for each path, the requests that it met alone, less those that it did not
_OUT_OF_SCOPE = "unweighted graphs only|bipartite component"


def _sampling_work(length, size, digits):
    return 50 * (length + 1) ** 3 * 100**digits


def _layers_work(length, size, digits):
    return length * (size + _CALL)


def _quadrature_work(length, size, digits):
    return math.sqrt(length) * size * (digits + 1) + 10 * length


class Method(NamedTuple):
    build: Callable  # from eps and a length
    work: Callable  # roughly, from the length, the graph's entries and the digits asked for
    truncates: bool = True  # otherwise it gets the length "auto" alone
    meets_eps: bool = True


class OnPath(NamedTuple):
    """Asks without the last resort, which would hide a broken path, and with it only where that falls short."""

    solver: Solver
    path: str
    prepared: object = None

    def prepare(self, graph):
        with forced(self.path):
            return self._replace(prepared=self.solver.prepare(graph))

    def query_all(self, *request):
        with suppress(PrecisionError, BisperWarning), warnings.catch_warnings(), without_last_resort():
            warnings.simplefilter("error", BisperWarning)
            answers = self.prepared.query_all(*request)
            UNAIDED[self.path] += 1
            return answers
        UNAIDED[self.path] -= 1
        return self.prepared.query_all(*request)


class WithoutKernels(NamedTuple):
    """As the library asks: the dense inverse first, and the solver for what that leaves."""

    solver: Solver
    graph: object = None

    def prepare(self, graph):
        return self._replace(graph=replace(graph))

    def query_all(self, queries, accuracy=None):
        request = Request(accuracy or Accuracy(self.solver.eps))
        with np.errstate(all="ignore"):
            found = pair_resistances(self.graph, np.array(queries)[:, :2], request)
        return [
            Answer(value, bound, True) for value, bound in zip(found.value.tolist(), found.bound.tolist(), strict=True)
        ]


def _solver(path):
    return Method(lambda eps, _: OnPath(Solver(eps), path), lambda *_: 0, truncates=False)


METHODS = {
    **{f"solver, {path}": _solver(path) for path in PATHS},
    "solver, without kernels": Method(lambda eps, _: WithoutKernels(Solver(eps)), lambda *_: 0, truncates=False),
    "bisper": Method(lambda eps, length: BiSPER(eps, P_F, length), _quadrature_work),
    "bisper, pushing": Method(
        lambda eps, length: BiSPER(eps, P_F, length, branch="push"),
        lambda length, size, digits: length * (size + 200) * (digits + 1) * 5,
    ),
    "bisper_paper": Method(lambda eps, length: PaperBiSPER(eps, P_F, length), _layers_work),
    "power": Method(PowerIteration, lambda length, size, digits: length * (size + 100) / 2, meets_eps=False),
    "geer": Method(lambda eps, length: GEER(eps, P_F, length), lambda *request: 2 * _layers_work(*request)),
    "amc": Method(lambda eps, length: AMC(eps, P_F, length), _sampling_work),
    "tranprob": Method(lambda eps, length: TranProb(eps, P_F, length), lambda *request: 30 * _sampling_work(*request)),
}


@dataclass
class Tally:
    """A bound is firm if no sample went into it. The worst ratios are those of error to bound."""

    firm: int = 0
    sampled: int = 0
    missed: int = 0  # sampled bounds, of which a share P_F may be
    refused: int = 0  # for rounding, and then answered at the eps that was advised
    worst_firm: float = 0.0
    worst_sampled: float = 0.0
    broken: list = field(default_factory=list)  # firm bounds that fail, and any that is wider than was asked

    def add(self, answer, truth, goal, where):
        error = 0 if answer.value == truth else abs(DIGITS.subtract(Decimal(answer.value), truth))
        ratio = float(error) / answer.error_bound if answer.error_bound else math.inf if error else 0.0
        if answer.walk_steps:
            self.sampled, self.missed = self.sampled + 1, self.missed + (not ratio <= 1)
            self.worst_sampled = max(self.worst_sampled, ratio)
        else:
            self.firm, self.worst_firm = self.firm + 1, max(self.worst_firm, ratio)
        if (not ratio <= 1 and (answer.certain or not answer.walk_steps)) or not answer.error_bound <= goal:
            self.broken.append(f"{where}: {answer} for {truth:.20g}")

    @property
    def holds(self):
        return not self.broken and self.missed <= binom.ppf(0.999, self.sampled, P_F)


def check(seed, tallies=None):
    """Ask every method about one odd graph. Returns a Tally for each, added to any that are given."""
    tallies = defaultdict(Tally) if tallies is None else tallies
    case, rng = odd_graph(seed), random.Random(f"requests {seed}")
    longest = 10**7 if case.distinct_nodes <= 12 else 300
    for length in ("auto", rng.randint(0, 6), rng.randint(7, 60), round(60 * (longest / 60) ** rng.random())):
        truths, steps = case.truths(length), _LENGTH_PER_RELAXATION * case.relaxation if length == "auto" else length
        for digits, accuracy in _requests(rng, case.sizes()):
            for name, method in METHODS.items():
                work = method.work(steps, len(case.graph.neighbours), digits)
                if (method.truncates or length == "auto") and work <= _MOST_WORK:
                    where = f"{name}, seed {seed}, length {length}, {accuracy}"
                    _ask(method, case, length, accuracy, truths, tallies[name], where, rng.getrandbits(32))
    return tallies


def _requests(rng, sizes):
    """Accuracies from coarse to beyond the reach of doubles, each with the digits that it asks for."""
    for digits in (rng.uniform(0, 1.5), rng.uniform(1.5, 9), rng.uniform(9, 14), rng.uniform(12, 17)):
        accuracy = Accuracy(rtol=10**-digits) if rng.random() < 0.3 else Accuracy(10**-digits * max(sizes))
        yield max(digits, -math.log10(accuracy.goal(min(sizes)))), accuracy
    yield 6, Accuracy()


def _ask(method, case, length, accuracy, truths, tally, where, seed):
    queries = case.queries(seed)
    try:
        prepared = method.build(accuracy.eps or 1.0, length).prepare(case.graph)
    except BisperError as error:
        if re.search(_OUT_OF_SCOPE, str(error)):
            return
        raise
    try:
        answers = prepared.query_all(queries) if accuracy.eps else prepared.query_all(queries, accuracy)
    except PrecisionError as error:
        assert not accuracy.is_default, where
        tally.refused += len(queries)
        name, advice = re.search(r"Raise (eps|rtol) to (\S+)", str(error)).groups()
        accuracy = Accuracy(**{name: float(advice)})
        answers = method.build(accuracy.eps or 1.0, length).prepare(case.graph).query_all(queries, accuracy)
    for answer, truth, size in zip(answers, truths, case.sizes(), strict=True):
        goal = 1e-6 * max(size, float(truth)) if accuracy.is_default else accuracy.goal(max(size, float(truth)))
        tally.add(answer, truth, goal * (1 + 1e-14) if method.meets_eps else math.inf, where)


def advised_eps(error):
    return float(re.search(r"Raise eps to (\S+)", str(error))[1])


@pytest.fixture(scope="module")
def quick_tallies():
    tallies = defaultdict(Tally)
    for seed in QUICK_SEEDS:
        check(seed, tallies)
    return tallies


@pytest.mark.slow
@pytest.mark.parametrize("name", METHODS)
def test_bounds_hold_on_odd_graphs(name, quick_tallies):
    tally = quick_tallies[name]
    assert tally.firm + tally.sampled >= 10
    assert tally.holds, tally


@pytest.mark.slow
@pytest.mark.parametrize("path", PATHS)
def test_each_path_meets_most_requests_without_the_last_resort(path, quick_tallies):
    assert UNAIDED[path] > 0


def test_the_oracles_agree_with_fractions_and_matrix_powers():
    source = with_weights(nx.lollipop_graph(4, 2), 2)
    source.add_weighted_edges_from([(1, 6, 0.3), (1, 7, 2.0), (1, 8, 0.1)])
    source.add_weighted_edges_from((hub, twin, 0.7) for hub in (0, 4) for twin in (9, 10))
    case = Case(list(source.edges(data="weight")), [0, 5, 8])
    assert case.distinct_nodes == 9
    for pair, truth in zip(case.pairs, case.truths("auto"), strict=True):
        assert abs(Fraction(truth) - exact(source, *pair)) < 1e-50
    for length in (0, 7, 500):
        expected = [truncated(source, *pair, length) for pair in case.pairs]
        assert [float(truth) for truth in case.truths(length)] == pytest.approx(expected, rel=1e-12)


def main(graphs, first_seed=0):
    tallies = defaultdict(Tally)
    for seed in range(first_seed, first_seed + graphs):
        check(seed, tallies)
    print(f"{'method':26}{'firm':>9}{'broken':>8}{'worst':>8}{'sampled':>9}{'missed':>8}{'worst':>8}{'refused':>9}")
    for name, tally in tallies.items():
        firm = f"{tally.firm:9}{len(tally.broken):8}{tally.worst_firm:8.3f}"
        print(f"{name:26}{firm}{tally.sampled:9}{tally.missed:8}{tally.worst_sampled:8.3f}{tally.refused:9}")
    for tally in tallies.values():
        for line in tally.broken[:10]:
            print(line)
    return int(not all(tally.holds for tally in tallies.values()))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
