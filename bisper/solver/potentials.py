"""Potentials for any demands, each with its distance from the true ones in the energy norm.

By Cauchy and Schwarz, a distance d puts the voltage between any two nodes within d sqrt(R) of the truth, where R is
their resistance. So one certificate serves every node.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bisper.graph.network import Network
from bisper.solver.certificate import energy_of_error
from bisper.solver.forests import SpanningForest
from bisper.solver.iterative import Goals, LaplacianSolve
from bisper.solver.preconditioners import Preconditioner
from bisper.solver.refinement import MARGIN, REFINEMENTS

_LEAST_GAIN = 4  # of a refinement in energy; with less, rounding has the last word


class Demands(NamedTuple):
    """A lane each. The true demands add up to 0 in each component."""

    currents: np.ndarray
    roundings: np.ndarray  # the sum of the currents' errors, over the roundoff


class Potentials(NamedTuple):
    values: np.ndarray
    distance: np.ndarray
    work: int  # entries that each lane has passed over


def refined_potentials(
    network: Network,
    forest: SpanningForest,
    solve: LaplacianSolve,
    routes: Iterable[tuple[Preconditioner | None, int]],
    demands: Demands,
    goals: Goals,
) -> Potentials:
    """`goals` gives the squared distance to reach, from a solution's energy. Rounding may leave a lane short of it."""
    width, work = solve.demands.shape[1], 0
    best, least = np.zeros(solve.demands.shape), np.full(width, np.inf)
    energy, shares = np.zeros(width), np.ones(width)

    def stops(found: np.ndarray) -> np.ndarray:
        return shares * goals(np.fmax(energy, found, out=energy))

    for preconditioner, most in routes:
        solve.potentials.fill(0.0)
        solve.demands[:] = demands.currents
        shares[:] = preconditioner.first_share if preconditioner else 1.0
        left, last, running = np.full(width, most), np.full(width, np.inf), np.ones(width, np.bool_)
        for _ in range(REFINEMENTS):
            iterations, norms = solve.add_solution(preconditioner, stops, left)
            if preconditioner is None:
                stops(np.einsum("ij,ij->j", demands.currents, solve.potentials))
            solve.demands[:] = demands.currents
            gap = energy_of_error(network, forest, solve.potentials, solve.demands, demands.roundings)
            work += int(iterations.max()) * (preconditioner.entries if preconditioner else 0)
            work += 2 * solve.factor_entries + len(network.neighbours)
            np.copyto(best, solve.potentials, where=True if (gap < least).all() else gap < least)
            least, left = np.fmin(least, gap), left - iterations
            running &= (least > goals(energy)) & (_LEAST_GAIN * gap < last) & (left > 0)
            if not running.any():
                break
            solve.demands[:, ~running], last = 0.0, gap
            with np.errstate(all="ignore"):
                shares[:] = np.where(running, MARGIN * norms / gap, 1.0)
        if (least <= goals(energy)).all():
            break
    return Potentials(best, np.sqrt(least), work)
