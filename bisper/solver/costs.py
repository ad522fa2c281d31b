"""What the solver's paths cost, in units of about a nanosecond. Only the ratios matter.

Fitted on social, road, mesh and generated graphs of 0.1 to 10 million edges. Choices rest on these counts and never
on the clock, so that results repeat.
"""

import math

from bisper.kernels.lanes import LANES
from bisper.solver.factor import Core

NODE_COST = 8  # of an iteration, in entries
_CALL_COST = 30_000  # of an iteration's steps in Python
_BATCH_COST = 3.0  # of a pass with all lanes, over one with a single lane
_SAMPLED_ITERATION = 3.5  # over one with Jacobi's preconditioner
_SAMPLED_ITERATIONS = 20
# Per entry and node of the core, weighed as in an iteration.
_SPARSE_ELIMINATION, _SAMPLING, _ORDERING = 25, 50, 50
ORDERING_STEP = 8  # per entry of a list that the ordering reads
FLOP = 1 / 25
WITH_INVERSE = 3  # a complete factor and its selected inverse, over the factor alone
LANE_ENTRY = 0.5  # of a pass over a graph or a factor, for each lane of a batch
_FACTOR_ENTRY = 12  # to assemble, store and analyse it
_QUERY_ENTRY = 0.5  # for one pair: a part of the entries lies on its two paths


def iteration_cost(core: Core) -> int:
    return len(core.neighbours) + NODE_COST * len(core.nodes)


class Forecast:
    """For a number of pairs on one core."""

    def __init__(self, core: Core, pairs: int) -> None:
        self._size, self._pairs = iteration_cost(core), pairs
        passes = 1 if pairs == 1 else math.ceil(pairs / LANES)
        self.jacobi_iteration = passes * (self._size * (1 if pairs == 1 else _BATCH_COST) + _CALL_COST)
        self.elimination = _SPARSE_ELIMINATION * self._size
        self.sampled = _SAMPLING * self._size + _SAMPLED_ITERATIONS * _SAMPLED_ITERATION * self.jacobi_iteration
        self.ordering = _ORDERING * self._size

    @property
    def break_even(self) -> float:
        """The iterations with Jacobi's preconditioner that cost as much as the sampled factor's path."""
        return self.sampled / self.jacobi_iteration

    def complete(self, flops: float, entries: float) -> float:
        """Once the ordering is done."""
        return FLOP * flops + (_FACTOR_ENTRY + _QUERY_ENTRY * self._pairs) * entries
