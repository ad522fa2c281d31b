"""Small graphs get a dense inverse or a complete factor, so tests force each of the solver's other paths."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from bisper.solver import planning
from bisper.solver.direct import reduction
from bisper.solver.direct.fronts import plan_fronts
from bisper.solver.planning import Plan

PATHS = ("chosen", "jacobi", "jacobi on a core", "approximate", "approximate on a core", "fronts", "fronts on a core")


@contextmanager
def forced(path, last_resort=False):
    """Plan every factorization this way, and fail if none was made. The last resort would hide a broken path."""
    plans, chosen = [], planning.make_plan

    def make_plan(survey, *arguments):
        plans.append(chosen(survey, *arguments) if path == "chosen" else _plan(path, survey.core))
        return plans[-1]

    with ExitStack() as stack:
        stack.enter_context(mock.patch("bisper.solver.inverse.dense.MOST_NODES", 0))
        stack.enter_context(mock.patch.object(planning, "make_plan", make_plan))
        if not last_resort:
            stack.enter_context(without_last_resort())
        yield plans
    assert plans, f"nothing was factored on the path {path!r}"


def with_pushes():
    """Let small graphs take the local pushes of large ones."""
    return mock.patch("bisper.solver.iterative.pushes.LEAST_ENTRIES", 0)


def without_last_resort():
    return mock.patch("bisper.solver.pairs.grounded_at", lambda *_: None)


def _plan(path, core):
    stages = []
    if path.endswith("core"):
        stage, core, _ = reduction._stage(core, 4096 + len(core.neighbours), len(core.nodes))
        stages = [stage]
    if not len(core.nodes):
        return Plan(stages, core)
    if path.startswith("fronts"):
        return Plan(stages, core, plan_fronts(core, 1e12, 1e15))
    is_jacobi = path.startswith("jacobi")
    return Plan(stages, core, None, (20 * len(core.nodes) + 200) * is_jacobi, not is_jacobi)


def path_of(factorization):
    return "complete" if factorization.is_complete else "jacobi" if factorization.jacobi_iterations else "approximate"


def counted_factorizations():
    """Return a context whose `call_count` is the number of numerical factorizations."""
    return mock.patch.object(planning, "factor_of", wraps=planning.factor_of)
