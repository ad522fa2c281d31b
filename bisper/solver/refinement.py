"""The one way to solve L x = b: solve, certify on the original graph, and solve again for the residual.

Each right-hand side of a batch has a lane of its own, and gets the result that it would get alone.
"""

import threading
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.kernels.jit import PlainTuple, kernel
from bisper.kernels.lanes import LANES, aligned_zeros, load, store, width_of, zeros
from bisper.solver import costs
from bisper.solver.certificate import Certificate, certify
from bisper.solver.direct.substitution import substitute_backward, substitute_forward
from bisper.solver.factorization import Factorization
from bisper.solver.forests import Levels
from bisper.solver.iterative import pushes
from bisper.solver.iterative.conjugate_gradients import conjugate_gradients
from bisper.solver.iterative.preconditioners import Preconditioner, Vectors
from bisper.system.memory import free_memory
from bisper.system.progress import report
from bisper.system.threads import in_threads, thread_count

Result = TypeVar("Result")
# From a lower bound on each solution's energy b'L^+ b, to the squared error in the energy norm that it may have.
Tolerance = Callable[[np.ndarray], np.ndarray]

_MOST_REFINEMENTS = 8
_MARGIN = 0.1  # by which a refinement aims below its goal
# A refinement that gains less in squared error has stalled. The cause is rounding, or a slow mode that r' M^-1 r
# understates. One much deeper solve tells which.
_LEAST_GAIN, _MARGIN_AFTER_STALL = 4, 1e-10
_DEEPEST_REDUCTION = 1e-24  # of r' M^-1 r in one solve; beyond it lies only rounding
# The more iterations a solve takes, the smoother its residual is, and the more it costs to route.
_RATIO_DRIFT = 0.08
LANE_BYTES = 128  # for each node: the vectors of a solve and of its certificate, and as much to spare
_LEAST_ENTRIES_FOR_THREADS = 1 << 14  # with fewer, the time goes to Python, which threads only slow down


class RightHandSides(NamedTuple):
    """A batch of them, as the columns of `currents`. The true ones add up to 0 in each component."""

    currents: np.ndarray
    error: np.ndarray  # a bound on the 1-norm of each one's rounding error
    nodes: np.ndarray | None = None  # for sparse ones, the node of each entry of `currents`

    @classmethod
    def between(cls, sources: np.ndarray, sinks: np.ndarray) -> "RightHandSides":
        """Return a unit current from each source to its sink, which is another node."""
        currents = np.repeat([[1.0], [-1.0]], len(sources), axis=1)
        return cls(currents, np.zeros(len(sources)), np.array([sources, sinks]))

    @property
    def is_sparse(self) -> bool:
        return self.nodes is not None

    def write(self, rows: np.ndarray) -> None:
        """Lanes beyond the batch get zeros."""
        if self.nodes is None:
            rows[:, : len(self.error)], rows[:, len(self.error) :] = self.currents, 0.0
        else:
            rows.fill(0.0)
            rows[self.nodes, np.arange(len(self.error))] = self.currents


class Solution(NamedTuple):
    potentials: np.ndarray  # with a column for each lane
    error: np.ndarray  # a bound on each column's error in the energy norm
    work: np.ndarray  # the entries that each solve has passed over


class Goal(Protocol):
    """What a caller wants of a batch. Its arrays have a number for each right-hand side."""

    def tolerance(self, energy: np.ndarray) -> np.ndarray:
        """Return the squared error to aim at, given a lower bound on the energy."""

    def accept(self, potentials: np.ndarray, certificate: Certificate, lanes: np.ndarray) -> np.ndarray:
        """Keep what is needed of the masked `lanes`, and return the squared error at which each is good enough."""


class _Stop(NamedTuple):
    """A lane stops when r' M^-1 r is `ratio` times its tolerance. The ratio's inverse grows by `drift` in each step."""

    goal: Goal
    ratio: np.ndarray
    drift: float
    most_iterations: np.ndarray


class Workspace:
    """The vectors for `width` simultaneous solves. One thread at a time may use it."""

    def __init__(self, factorization: Factorization, width: int) -> None:
        self.factorization, self.width = factorization, width
        count, eliminated = factorization.network.node_count, len(factorization.factor.inverse_pivots)
        self._residual, self._potentials, self._rows = (aligned_zeros(count, width) for _ in range(3))
        on_core = self._rows[eliminated:]
        self._vectors = Vectors(on_core, *(aligned_zeros(len(on_core), width) for _ in range(3)))

    def solve(self, rhs: RightHandSides, tolerance: Tolerance) -> Solution:
        """Return potentials that meet the tolerance, or else the best that rounding allows. Their error says which.

        By Cauchy and Schwarz, an error d in the energy norm puts the voltage between two nodes within d sqrt(R) of the
        truth, where R is their resistance. So one certificate serves every node.
        """
        goal = _PotentialGoal(tolerance, np.zeros(self._potentials.shape), len(rhs.error))
        work = self.refine(rhs, goal)[1]
        return Solution(goal.potentials, np.sqrt(goal.gap), work)

    def refine(self, rhs: RightHandSides, goal: Goal) -> tuple[np.ndarray, np.ndarray]:
        """Work until the goal accepts each lane. Return a mask of those that it has not, and each one's work."""
        factorization, count = self.factorization, len(rhs.error)
        network, routes, residual = factorization.network, factorization.routes, self._residual
        rhs_error = np.append(rhs.error, np.zeros(self.width - count))
        unsettled, work = np.ones(count, np.bool_), np.zeros(count, np.int64)
        for preconditioner, most_iterations in factorization.preconditioners():
            running, iterations_left, last_gap = unsettled.copy(), np.full(count, most_iterations), np.inf
            # The certificate's gap is some multiple of r' M^-1 r. That ratio is guessed at first, and then measured.
            ratio = np.full(count, preconditioner.first_ratios[isinstance(routes, Levels)] if preconditioner else 1.0)
            may_stall = np.full(count, preconditioner is not None)
            self._potentials.fill(0.0)
            rhs.write(residual)
            for done in range(_MOST_REFINEMENTS):
                residual[:, np.flatnonzero(~running)] = 0.0
                stop = _Stop(goal, ratio, _RATIO_DRIFT * (done == 0), iterations_left * running)
                iterations, norms, pushed = self._add_correction(preconditioner, stop, done == 0 and rhs.is_sparse)
                rhs.write(residual)
                full = certify(network, routes, self._potentials, residual, rhs_error, self._rows)
                certificate = Certificate(*(array[:count] for array in full))
                allowed, gap = goal.accept(self._potentials, certificate, running), certificate.gap
                work += pushed + iterations * (preconditioner.entries if preconditioner else 0)
                work += running * (2 * len(factorization.factor.multipliers) + len(network.neighbours))
                iterations_left -= iterations
                unsettled &= ~(running & (gap <= allowed))
                has_gained = _LEAST_GAIN * gap < last_gap
                running &= unsettled & (iterations_left > 0) & (has_gained | may_stall)
                may_stall &= has_gained
                if not running.any():
                    break
                with np.errstate(all="ignore"):
                    margin = np.where(has_gained, _MARGIN, _MARGIN_AFTER_STALL)
                    wanted = margin * norms / gap * allowed / goal.tolerance(np.zeros(count))
                ratio, last_gap = np.where(running, np.nan_to_num(wanted), 1.0), gap  # type: ignore[assignment]
            if not unsettled.any():
                break
        return unsettled, work

    def _add_correction(
        self, preconditioner: Preconditioner | None, stop: _Stop, is_sparse: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Add L^+ r to the potentials. Return each lane's iterations, its last r' M^-1 r, and its pushes' work."""
        factor, vectors, count = self.factorization.factor, self._vectors, len(stop.ratio)
        width, first_energy = width_of(self._rows), np.zeros((1, self.width))
        substitute_forward(factor, self._residual, self._rows, first_energy, width)
        (iterations, pushed), norm = np.zeros((2, count), np.int64), np.zeros(count)
        if preconditioner is not None:
            vectors.residual[:] = vectors.solution
            vectors.solution.fill(0.0)
            if is_sparse and len(self.factorization.core.neighbours) >= pushes.LEAST_ENTRIES:
                for lane in np.flatnonzero(stop.most_iterations).tolist():
                    gain, pushed[lane] = self._push(lane)
                    first_energy[0, lane] += gain
            _balance(self.factorization.core_roots, vectors.residual, width)
            active = np.arange(self.width) < count
            for done, (norms, energy) in enumerate(conjugate_gradients(preconditioner, vectors, active)):
                report(f"iteration {done}")
                norm = norms[:count]
                if done == 0:
                    floor = _DEEPEST_REDUCTION * norm
                tolerance = stop.goal.tolerance((first_energy[0] + energy)[:count])
                enough = np.maximum(stop.ratio * (tolerance / (1 + stop.drift * done)), floor)
                active[:count] &= (norm > enough) & (done < stop.most_iterations)
                iterations += active[:count]
        substitute_backward(factor, self._rows, self._potentials, width)
        return iterations, norm, pushed

    def _push(self, lane: int) -> tuple[float, int]:
        """Local pushes that cost less than one iteration do what the first ten or so would do."""
        checkpoint()
        factorization, vectors = self.factorization, self._vectors
        most_work = min(costs.WARM_START * len(factorization.core.neighbours), 4.0 * WORK_PER_CALL)
        arrays = *self._pushes, vectors.residual, vectors.solution
        return pushes.warm_start(factorization.core_rows, *arrays, lane, most_work)

    @cached_property
    def _pushes(self) -> tuple[PlainTuple, np.ndarray]:
        count = len(self.factorization.core.nodes)
        return pushes.empty_pushes(count), np.zeros(count)


class _PotentialGoal:
    """Keeps each lane's most accurate potentials."""

    def __init__(self, tolerance: Tolerance, potentials: np.ndarray, count: int) -> None:
        self._tolerance, self._energy = tolerance, np.zeros(count)
        self.potentials, self.gap = potentials, np.full(count, np.inf)

    def tolerance(self, energy: np.ndarray) -> np.ndarray:
        return self._tolerance(np.fmax(energy, self._energy))

    def accept(self, potentials: np.ndarray, certificate: Certificate, lanes: np.ndarray) -> np.ndarray:
        better = lanes & (certificate.gap < self.gap)
        kept = np.flatnonzero(better)
        if better.all():
            np.copyto(self.potentials, potentials)
        else:
            self.potentials[:, kept] = potentials[:, kept]
        self.gap[kept] = certificate.gap[kept]
        least_norm = np.sqrt(certificate.energy[kept]) - np.sqrt(self.gap[kept])
        self._energy[kept] = np.fmax(self._energy[kept], np.fmax(least_norm, 0.0) ** 2)
        return self.tolerance(self._energy)


def in_batches(
    factorization: Factorization,
    count: int,
    task: Callable[[Workspace, slice], Result],
    threads: int | None,
    *,
    width: int | None = None,
) -> Iterator[tuple[slice, Result]]:
    """Split `count` solves into batches, and yield each with its task's result, in order.

    Each thread gets a workspace of its own. Memory limits their number and, unless it is given, their width.
    """
    factorization.prepare_solves()
    network, local = factorization.network, threading.local()
    lanes_that_fit = max(1, free_memory() // (LANE_BYTES * network.node_count)) if count > 1 else 1
    lanes = width or (LANES if lanes_that_fit >= LANES else 1)
    is_small = len(network.neighbours) < _LEAST_ENTRIES_FOR_THREADS
    workers = 1 if is_small else max(1, min(thread_count(threads), lanes_that_fit // lanes))

    def run(start: int) -> tuple[slice, Result]:
        if not hasattr(local, "workspace"):
            local.workspace = Workspace(factorization, lanes)
        batch = slice(start, min(start + lanes, count))
        return batch, task(local.workspace, batch)

    return in_threads(run, range(0, count, lanes), workers)


@kernel
def _balance(root_of: np.ndarray, rhs: np.ndarray, width: Any) -> None:
    """Make each component's sum 0. On a singular system, conjugate gradients diverge if it is off by rounding."""
    for node in range(np.uint64(len(rhs))):
        root = root_of[node]
        store(rhs, root, zeros(width) if root == node else load(rhs, root, width) - load(rhs, node, width))
