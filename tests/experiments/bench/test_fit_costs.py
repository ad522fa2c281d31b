import inspect
import re

import pytest

from bisper.solver import costs
from experiments.bench import fit_costs, meters
from experiments.bench.fit_costs import Factoring, Iterating

UNIT = 2e-9
FITTED = re.findall(r"^(\w+) =", inspect.getsource(costs).partition("# Fitted")[2].partition("\n\n")[0], re.MULTILINE)


def iterating(entries, nodes):
    size = entries + costs.NODE * nodes
    jacobi = [size + costs.CALL, costs.BATCH * size + costs.CALL]
    preconditioned = [costs.PRECONDITIONED * cost for cost in jacobi]
    set_ups = [costs.ELIMINATION * size, costs.APPROXIMATE_CHOLESKY * size]
    return Iterating(entries, nodes, *(UNIT * cost for cost in jacobi + preconditioned + set_ups))


def factoring(entries, nodes, flops, factor_entries):
    ordering = costs.ORDERING * (entries + costs.NODE * nodes)
    phases = ordering, costs.factor_cost(flops, factor_entries), costs.PATH_ENTRY
    return Factoring(entries, nodes, flops, factor_entries, *(UNIT * cost for cost in phases))


def test_a_machine_that_follows_the_model_gives_back_every_fitted_constant():
    constants, unit = fit_costs.fit(
        [iterating(400, 64), iterating(10**6, 250_000), iterating(2 * 10**6, 40_000)],
        [factoring(10**6, 250_000, 1e9, 10**7), factoring(400_000, 70_000, 5e10, 3 * 10**7)],
    )
    assert constants == pytest.approx({name: getattr(costs, name) for name in FITTED})
    assert unit == pytest.approx(UNIT)


def test_the_command_prints_each_constant_beside_its_present_value(monkeypatch, capsys):
    """Every kernel runs on tiny graphs. The fit gets the model's times for their sizes, since real ones are noise."""
    fit = fit_costs.fit

    def fit_to_the_model(solves, factors):
        return fit([iterating(*times[:2]) for times in solves], [factoring(*times[:4]) for times in factors])

    monkeypatch.setattr(meters, "_REPEATS", 1)
    monkeypatch.setattr(fit_costs, "fit", fit_to_the_model)
    assert fit_costs.main(["--scale", "0.001"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[1:-2]]
    assert [row[0] for row in rows] == FITTED
    for name, *numbers in rows:
        assert list(map(float, numbers)) == pytest.approx([getattr(costs, name)] * 2 + [1], rel=0.01)


def test_times_that_do_not_grow_with_the_entries_are_refused(monkeypatch, capsys):
    solves = [iterating(entries, 64)._replace(jacobi=1 / entries) for entries in (400, 800, 1600)]
    monkeypatch.setattr(fit_costs, "measure", lambda _: (solves, []))
    assert fit_costs.main([]) == 2
    assert "idle machine" in capsys.readouterr().err
