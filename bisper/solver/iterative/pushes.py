"""Local pushes on a core, which are successive over-relaxation at the nodes with the largest residuals.

For any potentials x with the residual r = b - Lx, the energy b'L^+ b is 2 b'x - x'Lx + r'L^+ r. A push at u adds
delta = omega r_u / d_u to x_u. That raises the first part by delta (2 r_u - delta d_u), and changes r only at u and its
neighbours. So pushes give a rising lower bound on the energy, in time that does not depend on the graph's size.

Their order depends on the right-hand side alone, and a call that stops can be resumed without changing it.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.kernels.jit import PlainTuple, inline, kernel, stage
from bisper.kernels.machine import ONE, ZERO, is_minus_zero, prefetch
from bisper.kernels.pushes import UNTOUCHED, empty_layer, take

# The places in `Pushes.counts`. Work counts the edges pushed, and half of the nodes scanned.
TOUCHED, DESCRIBED, WORK = range(3)
# The places in `Pushes.sums`. ROUNDINGS bounds the 1-norm of the residual's rounding error, in roundoffs.
THRESHOLD, ENERGY, NORM, ROUNDINGS, POTENTIAL, MOVED = range(6)

LEAST_ENTRIES = 1 << 15  # on a smaller core, pushes would not repay their compilation

_OVER_RELAXATION = 1.5
# The threshold falls only once the active nodes exceed it by little. Otherwise, where a community traps the current,
# the pushes would spread over the graph long before that community has drained.
_THRESHOLD_STEP, _MOST_EXCESS = 2.0, 2.0
_WORK_TO_FORECAST = 2000
_AHEAD = np.uint64(4)


class Pushes(NamedTuple):
    """The workspace of one thread. A place is an index into `touched`."""

    residual: np.ndarray  # by node of the core; UNTOUCHED between runs
    touched: np.ndarray
    inverse_degrees: np.ndarray  # by place, like the next
    lengths: np.ndarray
    active: np.ndarray  # scratch: places
    counts: np.ndarray
    sums: np.ndarray  # NORM is r' D^-1 r. POTENTIAL and MOVED are the sums of all |delta| and |delta| d_u.


class Limits(NamedTuple):
    """The error to reach is min(max(eps, rtol * energy), cap), and `most_work` is what it may cost."""

    eps: float
    rtol: float
    cap: float
    most_work: float


def empty_pushes(count: int) -> PlainTuple:
    by_place = np.empty(count + 1), np.empty(count + 1), np.empty(count + 1, np.uint32)
    return tuple(Pushes(*empty_layer(count), *by_place, np.zeros(3, np.int64), np.zeros(6)))


@inline
def goal_at(limits: Limits, energy: float) -> float:
    return min(max(limits.eps, limits.rtol * energy), limits.cap)


@inline
def restart(pushes: Pushes) -> None:
    for place in range(pushes.counts[TOUCHED]):
        pushes.residual[pushes.touched[place]] = UNTOUCHED
    pushes.counts[TOUCHED] = pushes.counts[DESCRIBED] = pushes.counts[WORK] = 0
    for place in range(len(pushes.sums)):
        pushes.sums[place] = 0.0


@inline
def inject(pushes: Pushes, node: Any, current: float) -> None:
    before = pushes.residual[node]
    pushes.residual[node], pushes.touched[pushes.counts[TOUCHED]] = before + (current + 0.0), node
    pushes.counts[TOUCHED] += is_minus_zero(before)


@inline
def _list_active(offsets: np.ndarray, degrees: np.ndarray, pushes: Pushes) -> np.uint64:
    """List the places where a push gains more than the threshold for each of its edges, and update NORM."""
    residual, touched, inverse_degrees, lengths, active, counts, sums = pushes
    for place in range(np.uint64(counts[DESCRIBED]), np.uint64(counts[TOUCHED])):
        node = touched[place]
        inverse_degrees[place] = 1 / degrees[node] if degrees[node] > 0 else 0.0
        lengths[place] = np.int64(offsets[node + ONE] - offsets[node]) + 2
    counts[DESCRIBED], count, norm, threshold = counts[TOUCHED], ZERO, 0.0, sums[THRESHOLD]
    for place in range(np.uint64(counts[TOUCHED])):
        own = residual[touched[place]] ** 2 * inverse_degrees[place]
        active[count], norm = place, norm + own
        count += np.uint64(own > threshold * lengths[place])
    sums[NORM] = norm
    return count


@inline
def _excess_of_active(pushes: Pushes, count: np.uint64) -> float:
    total, limit = 0.0, _MOST_EXCESS * pushes.sums[THRESHOLD]
    for turn in range(count):
        place = pushes.active[turn]
        total += (
            pushes.residual[pushes.touched[place]] ** 2 * pushes.inverse_degrees[place] - limit * pushes.lengths[place]
        )
    return total


@inline
def _push_active(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    pushes: Pushes,
    potentials: np.ndarray,
    count: np.uint64,
) -> None:
    residual, touched, inverse_degrees, lengths, active, counts, sums = pushes
    end, edges = np.uint64(counts[TOUCHED]), ZERO
    energy, roundings, potential, all_moved = sums[ENERGY], sums[ROUNDINGS], sums[POTENTIAL], sums[MOVED]
    for turn in range(count):
        prefetch(neighbours, offsets[touched[active[min(turn + _AHEAD, count - ONE)]]])
        place = active[turn]
        node = touched[place]
        held = residual[node]
        moved = _OVER_RELAXATION * held
        delta, residual[node] = moved * inverse_degrees[place] + 0.0, held - moved + 0.0
        energy, potential, all_moved = (
            energy + delta * (2 * held - moved),
            potential + abs(delta),
            all_moved + abs(moved),
        )
        sizes = abs(moved) * (lengths[place] + 4)
        if len(potentials):
            potentials[place] += delta
        for edge in range(offsets[node], offsets[node + ONE]):
            other = neighbours[edge]
            before = residual[other]
            after = residual[other] = before + (delta if weights is None else delta * weights[edge] + 0.0)
            # Always written and only sometimes counted, since a branch here could not be predicted.
            touched[end] = other
            end, sizes = end + np.uint64(is_minus_zero(before)), sizes + abs(after)
        edges, roundings = edges + offsets[node + ONE] - offsets[node], roundings + sizes
    counts[WORK] += np.int64(edges) + counts[TOUCHED] // 2 + 1
    counts[TOUCHED] = end
    sums[ENERGY], sums[ROUNDINGS], sums[POTENTIAL], sums[MOVED] = energy, roundings, potential, all_moved


@stage
def push_until(rows: PlainTuple, pushes: Pushes, potentials: np.ndarray, ratio: float, limits: Limits) -> bool:
    """Push until `ratio` times r' D^-1 r meets the goal. Return False if that takes too much work, or is likely to.

    `rows` holds the core's offsets, neighbours, weights and degrees. Unless it is empty, `potentials` gets x by place.
    """
    offsets, neighbours, weights, degrees = rows
    counts, sums = pushes.counts, pushes.sums
    while True:
        count = _list_active(offsets, degrees, pushes)
        excess, goal = ratio * sums[NORM], goal_at(limits, sums[ENERGY])
        if excess <= goal:
            return True
        # Where pushes converge well, the norm is inversely proportional to their work.
        forecast = counts[WORK] * (excess / goal if goal > 0 and counts[WORK] > _WORK_TO_FORECAST else 1.0)
        if not forecast <= limits.most_work:
            return False
        if sums[THRESHOLD] == 0:
            sums[THRESHOLD] = sums[NORM] / (8 * counts[TOUCHED])
            counts[WORK] += 1
            continue
        if _excess_of_active(pushes, count) <= 0:
            sums[THRESHOLD] /= _THRESHOLD_STEP
        _push_active(offsets, neighbours, weights, pushes, potentials, count)


@kernel
def warm_start(
    rows: PlainTuple,
    arrays: PlainTuple,
    potentials: np.ndarray,
    residual: np.ndarray,
    solution: np.ndarray,
    lane: int,
    most_work: float,
) -> tuple[float, int]:
    """Push a lane's sparse residual, and put the potentials into its solution. Return their energy and the work.

    `potentials` is a zero for each node of the core, and is left so.
    """
    pushes = Pushes(*arrays)
    restart(pushes)
    for node in range(len(residual)):
        if residual[node, lane] != 0:
            inject(pushes, node, residual[node, lane])
    push_until(rows, pushes, potentials, 1.0, Limits(0.0, 0.0, 0.0, most_work))
    for place in range(pushes.counts[TOUCHED]):
        node = pushes.touched[place]
        residual[node, lane], solution[node, lane] = take(pushes.residual, node), potentials[place]
        potentials[place] = 0.0
    pushes.counts[TOUCHED] = 0
    return pushes.sums[ENERGY], pushes.counts[WORK]
