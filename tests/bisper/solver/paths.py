"""Small graphs always factor completely, so tests force each of the solver's paths."""

from contextlib import nullcontext
from unittest import mock

from bisper.solver import reduction
from bisper.solver.factor import Core
from bisper.solver.fronts import plan_fronts
from bisper.solver.plan import Plan

PATHS = ("chosen", "plain", "plain on a core", "sampled", "sampled on a core", "fronts", "fronts on a core")


def forced(path):
    def make_plan(whole, *_):
        stages, core = [], whole.core
        if path.endswith("core"):
            stage, core, _ = reduction._stage(core, 4096 + len(core.neighbours), len(core.nodes))
            stages = [stage]
        if not len(core.nodes):
            return Plan(reduction.factor_of(stages, core), core, 0, False)
        if path.startswith("fronts"):
            fronts = plan_fronts(core, 1e12, 1e15)
            return Plan(reduction.factor_of(stages, core, fronts), Core.empty(), 0, False, (core, fronts))
        is_plain = path.startswith("plain")
        return Plan(reduction.factor_of(stages, core), core, (20 * len(core.nodes) + 200) * is_plain, not is_plain)

    return nullcontext() if path == "chosen" else mock.patch("bisper.solver.queries.make_plan", make_plan)


def path_of(solver):
    return "complete" if solver.is_direct else "plain" if solver.plan.jacobi_iterations else "sampled"
