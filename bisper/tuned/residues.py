"""The workspace of the tuned BiSPER: a patch, the residues that the walk inside it leaves, and walks from those."""

import math
from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.kernels.lanes import CACHE_LINE
from bisper.kernels.machine import ROUNDOFF
from bisper.kernels.randomness import Stream
from bisper.series.rounding import push_steps, series_rounding
from bisper.system.memory import require_free_memory
from bisper.tuned.costs import Costs
from bisper.tuned.growth import FULL, PAUSED, TOO_COSTLY, GrowthTarget, grow
from bisper.tuned.patch import empty_patch
from bisper.tuned.workspace import MOST_STEPS, empty_workspace, float32_count, push_inside, walk_from_residues

_HIGHEST_LEVEL, _FIRST_LEVEL, _LOWEST_LEVEL = 2.0, 1 / 64, 1e-30  # no start passes 1
_LEFTOVER = 4  # times r_max; the highest residues on the boundary are about that
_LIKELY_SQUARE = 0.3  # of a sample's range times the residues' energy; it is seldom more
_MOST_NUMBERS = 1 << 28  # steps times the patch's entries and layers, for the sake of memory and of interruptions
_LEAST_BYTES_TO_CHECK = 1 << 28  # bytes


class Growth(NamedTuple):
    cost: float  # with that of `push`
    is_full: bool
    is_too_costly: bool
    edges: int


class Push(NamedTuple):
    exact_part: float  # of R_L; the walks estimate the rest
    rest_bound: float  # that rest is no larger, for certain
    walk_bound: float  # on a sample, and on its distance from the centre of its square
    likely_square: float  # a guess at a sample's square; no bound rests on it
    rounding: float
    edges: int
    converged: bool  # whether the steps sufficed to bring the residues inside down to r_max


class WalkMoments(NamedTuple):
    total: float
    squares: float
    covariance: float  # between a sample and its square, summed over the strata
    steps: int


def _at_least(array: np.ndarray, size: int) -> np.ndarray:
    """Return an array of at least this size. It is reused, since fresh pages cost as much as the work on them."""
    if size <= len(array):
        return array
    if size * array.itemsize > _LEAST_BYTES_TO_CHECK:
        require_free_memory(
            size * array.itemsize, "the push phase of the method `bisper`", "Raise eps, or use the method `solver`."
        )
    spare = np.empty(size + size // 2 + CACHE_LINE, array.dtype)
    return spare[-spare.ctypes.data % CACHE_LINE // array.itemsize :]


class Residues:
    """The state of one query. It takes O(n + the patch) memory, and time only for the nodes that it touches."""

    def __init__(self, network: Network) -> None:
        self._network, self._costs, self._rows = network, Costs(network), tuple(network.csr)
        self._degrees = None if network.weights is None else network.degrees
        patch = empty_patch(network.csr)
        self._work, self._counts = empty_workspace(patch, network.weights is not None), patch.counts

    def start(self, s: int, t: int, length: int) -> None:
        """Begin a new query, wherever the last one ended."""
        degree = self._network.degrees.item
        self._pair, self._length, self._level = (s, t), length, math.inf
        self._first_term = 1 / degree(s) + 1 / degree(t)

    def grow(
        self, r_max: float | None, walks_cost: float = 0.0, least_walks_cost: float = 0.0, most_cost: float = math.inf
    ) -> Growth:
        """Take in the nodes that get over r_max times their degree, or else as many as balance the walks.

        `walks_cost` is theirs for residues of mass 1 and height 1. Called again, this at least halves r_max.
        """
        first_term, length, costs = self._first_term, self._length, self._costs
        lowest, highest = _LOWEST_LEVEL, self._level / 2
        if r_max is not None:
            lowest = highest = min(max(_LOWEST_LEVEL, r_max / first_term), _HIGHEST_LEVEL)
        target = GrowthTarget(
            first_term,
            1 - 2 / (length + 4),  # mass then lasts about half the length
            lowest,
            highest,
            walks_cost * first_term,
            least_walks_cost,
            costs.inside_node(length),
            costs.patch_node,
            most_cost,
        )
        given = self._rows, self._degrees, self._work.patch, tuple(target)
        outcome, level = PAUSED, max(lowest, min(highest, _FIRST_LEVEL))
        while outcome == PAUSED:
            checkpoint()
            outcome, level, cost, edges = grow(*given, *self._pair, level, WORK_PER_CALL)
            self._pair = 0, 0
        self._level = level
        return Growth(cost, outcome == FULL or level <= _LOWEST_LEVEL, outcome == TOO_COSTLY, edges)

    def push(self) -> Push:
        """Follow the walk inside the patch, until the residues that stay there are about as low as r_max."""
        network, work, length, first_term = self._network, self._work, self._length, self._first_term
        nodes, entries, inside, _ = self._counts.tolist()
        most = min(MOST_STEPS, _MOST_NUMBERS // (entries + 8 * length), length + 1)
        float64s, float32s = (most + 1) * inside, float32_count(nodes, most, length)
        if float64s > len(work.vectors) or float32s > len(work.float32s):
            work = self._work = work._replace(
                vectors=_at_least(work.vectors, float64s), float32s=_at_least(work.float32s, float32s)
            )
        inner, (mass, height, energy, error_energy), span, steps, edges, converged = push_inside(
            self._rows, network.degrees, tuple(work), first_term, length, _LEFTOVER * self._level, most
        )
        exact_part, walk_scale = first_term * inner, first_term * span
        walk_bound, rest_bound = walk_scale * mass * height, walk_scale * energy  # the second by Cauchy and Schwarz
        # The recurrence's rounding spreads over all its vectors, and its short rows have no compensation.
        drift = 2 * length * math.sqrt(steps + 1)
        if walk_bound > 0 and not network.is_uniform:
            drift += length * push_steps(network.longest_row)  # a step draws from a row's running sums
        rounding = series_rounding(max(first_term, abs(exact_part) + walk_bound), drift)
        rounding += 2 * walk_scale * math.sqrt(energy * error_energy) + ROUNDOFF * (nodes + length) * walk_bound
        likely_square = _LIKELY_SQUARE * walk_bound * first_term * energy
        self._most_centre = min(walk_bound / 8, rest_bound / 4)
        return Push(exact_part, rest_bound, walk_bound + self._most_centre, likely_square, rounding, edges, converged)

    def walk(self, count: int, stream: Stream) -> WalkMoments:
        """Run walks from the residues of the last push.
        Their mean is an unbiased estimate of R_L less the exact part.
        """
        network, unit = self._network, self._first_term
        total, squares, covariance, steps = walk_from_residues(
            network.neighbours,
            network.cumulative_weights,
            tuple(self._work),
            unit,
            self._most_centre / unit,
            count,
            stream,
        )
        return WalkMoments(unit * total, unit**2 * squares, unit * (unit * (unit * covariance)), steps)
