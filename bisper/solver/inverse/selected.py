"""Selected inversion (Takahashi, Fagan and Chin 1973): the grounded inverse G, on the factor's pattern alone.

From the last column j to the first, with its targets T and multipliers c: G[T, j] = G[T, T] c, and
G[j, j] = 1 / pivot + c'G[T, j]. Where a core is left, D^-1 + D^-1 A D^-1 stands for its inverse. On currents that
add up to 0 this lacks only P L^+ P', with P = D^-1 A, which a sketch estimates.

Rounding. All terms are positive, so an entry has at most twice the relative error of `elimination_tree`. But an
edge's R is a small difference of large entries, and needs more care. Let y_j be what is left on j of the edge's two
currents when j is eliminated. An error e in column j moves R by at most 4 e |y_j|, and R is at least the sum of
y_j^2 / pivot_j. So by Cauchy and Schwarz R moves by at most 4 sqrt(R) times the root of the sum of pivot_j e_j^2, over
the path from the edge's earlier end to the root.
"""

import numpy as np
import scipy.sparse

from bisper.deadline import WORK_PER_CALL
from bisper.graph.network import row_sums
from bisper.kernels.jit import inline, kernel
from bisper.kernels.lanes import aligned_zeros, width_of
from bisper.kernels.machine import ROUNDOFF
from bisper.kernels.products import advance
from bisper.solver.direct.factor import Factor, Pattern, inverse
from bisper.solver.direct.substitution import substitute_backward, substitute_forward
from bisper.solver.factorization import Factorization
from bisper.solver.inverse.fronts import invert_fronts
from bisper.system.memory import require_free_memory
from bisper.system.progress import report

_BYTES_PER_ENTRY = 56  # while the pattern is sorted


class SelectedInverse:
    """G on the pattern of a factor. It keeps the factorization's arrays, but not the factorization."""

    def __init__(self, factorization: Factorization) -> None:
        factor, core = self._factor, self._core = factorization.factor, factorization.core
        self._inverse_degrees = inverse(row_sums(core.offsets, core.weights))
        self._core_error = 2 * ROUNDOFF * (int(core.degrees.max(initial=0)) + 4)
        self.relative_error = factorization.tree.relative_error + self._core_error
        self._pattern, column = self._first_pattern(factorization)
        if factorization.multifrontal:
            invert_fronts(factor, factorization.multifrontal.fronts, self._pattern)
        while column:
            report("inverting")
            column = _invert_columns(factor.inverse_pivots, self._pattern, column)
        self._path_errors = _path_errors(factor, self._pattern, factorization.tree.parent)

    def _first_pattern(self, factorization: Factorization) -> tuple[Pattern, int]:
        """Return the pattern, with multipliers as the values of the sparse columns, and the number of those columns."""
        factor, multifrontal = factorization.factor, factorization.multifrontal
        core = multifrontal.core if multifrontal else factorization.core
        count = len(factor.position)
        sparse = count - len(core.nodes)
        filled = factor.ends.item(sparse)
        size = _BYTES_PER_ENTRY * (filled + len(core.neighbours) // 2 + count)
        way_out = "Use a machine with more memory, or ask only for the pairs that you need."
        require_free_memory(size, "computing the values for all nodes or edges", way_out)
        lower, higher, weights = core.edges()
        diagonal, ends = np.zeros(count), [factor.position[core.nodes[end]] for end in (lower, higher)]
        if not multifrontal:
            diagonal[sparse:] = self._inverse_degrees
            weights = weights * self._inverse_degrees[lower] * self._inverse_degrees[higher]
        columns = np.repeat(np.arange(sparse, dtype=np.uint32), np.diff(factor.ends[: sparse + 1]).astype(np.int64))
        places = np.append(columns, np.minimum(*ends)), np.append(factor.targets[:filled], np.maximum(*ends))
        rows = scipy.sparse.csr_array((np.append(factor.multipliers[:filled], weights), places), shape=(count, count))
        rows.sort_indices()
        return Pattern(diagonal, rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data), sparse

    @property
    def diagonal(self) -> np.ndarray:
        return self._pattern.diagonal[self._factor.position]

    def across(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return G_uu + G_vv - 2 G_uv for edges of the graph, and a bound on its rounding."""
        ends = self._factor.position[first], self._factor.position[second]
        earlier, later = np.minimum(*ends), np.maximum(*ends)
        own, between = (
            self._pattern.diagonal[earlier] + self._pattern.diagonal[later],
            _entries(self._pattern, earlier, later),
        )
        value, subtraction = np.maximum(own - 2 * between, 0.0), (self._core_error + ROUNDOFF) * (own + 2 * between)
        path = 4 * np.sqrt(self._path_errors[earlier])
        error = subtraction + path * (path + np.sqrt(value + subtraction))
        return value, error + 3 * self.relative_error * (value + error)

    def times(self, currents: np.ndarray) -> np.ndarray:
        """Return G times `currents`. If none is negative, the result has the relative error of an entry."""
        rows, potentials = (aligned_zeros(len(currents), 1) for _ in range(2))
        potentials[:, 0] = currents
        substitute_forward(self._factor, potentials, rows, np.zeros((1, 1)), width_of(rows))
        on_core = rows[len(self._factor.inverse_pivots) :]
        own = on_core * self._inverse_degrees[:, None]
        advance(*self._core.csr, self._inverse_degrees, own, on_core, width_of(rows))
        on_core += own
        potentials.fill(0.0)
        substitute_backward(self._factor, rows, potentials, width_of(rows))
        return potentials[:, 0]

    def smoothed(self, on_core: np.ndarray) -> np.ndarray:
        """Return P x for potentials x on the core, extended harmonically to the eliminated nodes."""
        width = width_of(on_core)
        rows, result = (aligned_zeros(len(self._factor.position), len(width)) for _ in range(2))
        advance(*self._core.csr, self._inverse_degrees, on_core, rows[len(self._factor.inverse_pivots) :], width)
        substitute_backward(self._factor, rows, result, width)
        return result


@inline
def _find(targets: np.ndarray, start: int, end: int, wanted: int) -> int:
    """The place of a target that is there. Steps double, so a near one is found at once, also in a hub's row."""
    step = 1
    while start + step < end and targets[start + step] <= wanted:
        start, step = start + step, 2 * step
    while step > 1:
        step //= 2
        if start + step < end and targets[start + step] <= wanted:
            start += step
    return start


@kernel
def _invert_columns(inverse_pivots: np.ndarray, pattern: Pattern, column: int) -> int:
    """Replace multipliers by entries of G for a while, in the columns before `column`. Returns how many are left."""
    diagonal, starts, targets, values = pattern
    sums, work = np.empty(len(diagonal)), 0
    while column and work < WORK_PER_CALL:
        column -= 1
        first, size = starts[column], starts[column + 1] - starts[column]
        for place in range(size):
            sums[place] = values[first + place] * diagonal[targets[first + place]]
        own = 0.0
        for place in range(size):
            target, multiplier, total = targets[first + place], values[first + place], sums[place]
            entry, end = starts[target], starts[target + 1]
            for later in range(place + 1, size):
                entry = _find(targets, entry, end, targets[first + later])
                between = values[min(entry, len(values) - 1)]  # even a factor from a forged file stays in bounds
                total += values[first + later] * between
                sums[later] += multiplier * between
                entry += 1
            values[first + place], own = total, own + multiplier * total
        diagonal[column], work = inverse_pivots[column] + own, work + size * size + 8
    return column


@kernel
def _entries(pattern: Pattern, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    _, starts, targets, values = pattern
    found = np.empty(len(earlier))
    for edge, row in enumerate(earlier):
        found[edge] = values[min(_find(targets, starts[row], starts[row + 1], np.int64(later[edge])), len(values) - 1)]
    return found


@kernel
def _path_errors(factor: Factor, pattern: Pattern, parent: np.ndarray) -> np.ndarray:
    """The sum of pivot_j e_j^2 from each position to the root. In a front, no entry of G passes its diagonal."""
    errors = np.zeros(len(parent) + 1)
    for column in range(len(factor.inverse_pivots) - 1, -1, -1):
        largest = pattern.diagonal[column]
        for entry in range(pattern.starts[column], pattern.starts[column + 1]):
            largest = max(largest, pattern.values[entry])
        error = largest * ROUNDOFF * (np.int64(factor.ends[column + 1] - factor.ends[column]) + 4)
        if factor.inverse_pivots[column] > 0:
            errors[column] = errors[parent[column]] + error * (error / factor.inverse_pivots[column])
    return errors
