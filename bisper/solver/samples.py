"""Gaussian potentials, whose covariance is the part of the inverse that selected inversion leaves out.

With independent normal z on the core's edges, x = L^+ B' W^1/2 z has the covariance L^+ (Spielman and Srivastava
2008). So P x has P L^+ P'. Each solve is certified, since a loose one misses the slow modes, which matter most.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.deadline import checkpoint
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import LANES, aligned_zeros, load, magnitude, store, width_of, zeros
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.potentials import Demands
from bisper.solver.queries import SolverQueries
from bisper.solver.selected import SelectedInverse

_EDGES_PER_DRAW = 1 << 13


class Batch(NamedTuple):
    """A sample in each lane."""

    potentials: np.ndarray
    distance: float
    rounding: float  # the most by which the voltage between a node and another, or a mean of others, is off
    work: int


class Sampler:
    def __init__(self, solver: SolverQueries, inverse: SelectedInverse) -> None:
        self._solver, self._inverse, core = solver, inverse, solver.plan.core
        lower, higher, weights = core.edges()
        self._edges = core.nodes[lower], core.nodes[higher], np.sqrt(weights)
        self._count = len(solver.plan.factor.position)

    def draw(self, generator: np.random.Generator, distance: float) -> Batch:
        """`distance` from a true sample, in the energy norm, puts each voltage off by that share of its deviation."""
        goal = np.full(LANES, distance**2)
        solved = self._solver.potentials(self._demands(generator), lambda _: goal)
        largest = max(solved.values.max(), -solved.values.min())
        rounding = 2 * largest * (self._inverse.relative_error + self._count * ROUNDOFF)
        # The solve is on the graph, and the core's weights have been rounded.
        reached = solved.distance.max() + 2 * self._inverse.relative_error * np.sqrt(len(self._edges[0]))
        return Batch(self._inverse.smoothed(solved.values), float(reached), float(rounding), solved.work)

    def _demands(self, generator: np.random.Generator) -> Demands:
        currents, roundings = aligned_zeros(self._count, LANES), np.zeros((1, LANES))
        for start in range(0, len(self._edges[0]), _EDGES_PER_DRAW):
            checkpoint()
            lower, higher, roots = (array[start : start + _EDGES_PER_DRAW] for array in self._edges)
            noise = generator.standard_normal((len(roots), LANES))
            _add_flows(lower, higher, roots, noise, currents, roundings, width_of(currents))
        return Demands(currents, roundings[0])


@kernel
def _add_flows(
    lower: np.ndarray,
    higher: np.ndarray,
    roots: np.ndarray,
    noise: np.ndarray,
    currents: np.ndarray,
    roundings: np.ndarray,
    width: Any,
) -> None:
    total = zeros(width)
    for edge in range(np.uint64(len(roots))):
        flow = load(noise, edge, width) * roots[edge]
        gained, lost = load(currents, lower[edge], width) + flow, load(currents, higher[edge], width) - flow
        store(currents, lower[edge], gained)
        store(currents, higher[edge], lost)
        total += magnitude(gained) + magnitude(lost)
    store(roundings, 0, load(roundings, 0, width) + total)
