"""The cost model: what each kind of work takes, in about nanoseconds of one core.

Every choice of path rests on these counts and never on the clock. So results repeat, given the same free memory and
the same earlier calls on the Graph. Only the ratios matter.
`python -m experiments.bench.fit_costs` measures the fitted constants again on another machine.
"""

import math
from typing import Any

from bisper.kernels.lanes import LANES
from bisper.solver.direct.factor import Core

# Fitted. The unit is one entry of the graph in an iteration with Jacobi's preconditioner and one right-hand side.
NODE = 8  # one node in such an iteration
CALL = 30_000  # an iteration's steps in Python
BATCH = 3.0  # an iteration for a full batch, over one for a single right-hand side
PRECONDITIONED = 3.5  # an iteration with the approximate Cholesky factor, over one with Jacobi's preconditioner
ELIMINATION = 25  # a stage of sparse elimination, over an iteration
APPROXIMATE_CHOLESKY = 50  # that factor, over an iteration
ORDERING = 50  # a minimum degree ordering, over an iteration
FLOP = 1 / 25  # one flop in a dense front
FACTOR_ENTRY = 12  # assembling, storing and analysing one entry of a complete factor
PATH_ENTRY = 1.0  # one entry that a pair reads along the elimination tree

# Timed once, on road and social graphs.
PATH_COLUMN = 10  # one column on such a path, in entries
TOP_ENTRY, TOP_STEP = 1.0, 0.6  # one entry of the tree's dense top that a pair reads; one multiplication to build it
PUSH, ROUTED_PUSH = 4.0, 5.0  # one unit of the work of local pushes, with a sketch or with routing
SORTED_ENTRY = 6.0  # gathering and sorting one current

# Typical counts.
_PRECONDITIONED_ITERATIONS = 20
_ENTRIES_ON_PATHS = 0.5  # the fraction of a complete factor that one pair reads, at most
ORDERING_STEP = 8  # one entry of a list that the ordering reads
WITH_INVERSE = 3  # a complete factor and its selected inverse, over the factor alone
LANE_ENTRY = BATCH / LANES * 4 / 3  # one entry of a graph or a factor, for each right-hand side of a batch
WARM_START = 0.3  # the work of the pushes before conjugate gradients, over the core's entries

# Budgets.
LATER_CALLS = 2e8  # what a complete factor may cost beyond the cheapest path, since it makes later calls nearly free
EXACT_INVERSE = 3e9  # what exact values for all edges or nodes may cost, even where sampling would cost less
EXACT_BETWEENNESS = 1e11  # what exact betweenness may cost, where sampling would cost less
REPAIR = 4e9  # what a call with the default accuracy spends on entries that rounding has spoilt
HOUR = 3.6e12  # more work is refused


def iteration_cost(core: Core) -> int:
    return len(core.neighbours) + NODE * len(core.nodes)


def factor_cost(flops: Any, entries: Any) -> Any:
    """Return the cost of a complete factor, once its ordering is known. Arrays give the cost of each front."""
    return FLOP * flops + FACTOR_ENTRY * entries


def top_cost(size: int, entries: float) -> float:
    """Return the cost of the dense inverse on so many columns at the top of the tree, which have so many entries."""
    return 10 * CALL + 8 * size**2 + TOP_STEP * entries * size / 2


def solve_cost(entries: float) -> float:
    """Return the cost of one solve of a batch, which has passed over so many entries."""
    return CALL + LANE_ENTRY * entries


class Forecast:
    """The costs of a number of solves on one core."""

    def __init__(self, core: Core, solves: int) -> None:
        size, self._solves = iteration_cost(core), solves
        batches = math.ceil(solves / LANES)
        self.jacobi_iteration = batches * (size * (1 if solves == 1 else BATCH) + CALL)
        self.elimination = ELIMINATION * size
        self.ordering = ORDERING * size
        iterations = _PRECONDITIONED_ITERATIONS * PRECONDITIONED * self.jacobi_iteration
        self.preconditioned = APPROXIMATE_CHOLESKY * size + iterations

    @property
    def break_even(self) -> float:
        """The number of iterations with Jacobi's preconditioner that cost as much as approximate Cholesky."""
        return self.preconditioned / self.jacobi_iteration

    def complete(self, flops: float, entries: float) -> float:
        return factor_cost(flops, entries) + PATH_ENTRY * _ENTRIES_ON_PATHS * self._solves * entries
