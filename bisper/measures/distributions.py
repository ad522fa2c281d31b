"""A distribution over the nodes, and the diagonal of the inverse when potentials are centred on it.

With rho the distribution, K_v = (e_v - rho)' G (e_v - rho). For uniform rho that is the diagonal of L^+. If rho is
m / M for weights m, the sum of m_u R(u, v) is M K_v plus the sum of m_u K_u. That gives closeness and the Kirchhoff
index from counts, and Kemeny's constant from degrees.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bisper.kernels.jit import kernel
from bisper.kernels.lanes import aligned_zeros, load, store, width_of
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.inverse.selected import SelectedInverse
from bisper.solver.refinement import RightHandSides

MEAN_ROUNDINGS = 12  # in a probability, in its product with a value, and in the compensated sum of these


class Distribution:
    """The probabilities add up to 1 in each component."""

    def __init__(self, weights: np.ndarray, component: np.ndarray) -> None:
        self.weights, self._component, self._components = weights, component, int(component.max()) + 1
        totals = self.sums(np.ones((len(weights), 1)), weights)[component, 0]
        self.probabilities = np.divide(weights, totals, out=np.ones(len(weights)), where=totals > 0)

    def centred(self, potentials: np.ndarray) -> np.ndarray:
        """Subtract from each column its mean in each component."""
        means = self.sums(potentials, self.probabilities)
        return potentials - (means if len(means) == 1 else means[self._component])

    def currents_from(self, sources: Sequence[int]) -> RightHandSides:
        """Return e_s - rho for each source s, within its component."""
        currents = np.zeros((len(self.weights), len(sources)))
        for lane, source in enumerate(sources):
            np.negative(self.probabilities, out=currents[:, lane], where=self._component == self._component[source])
            currents[source, lane] += 1.0
        return RightHandSides(currents, np.full(len(sources), MEAN_ROUNDINGS * ROUNDOFF))

    def centred_diagonal(self, inverse: SelectedInverse) -> tuple[np.ndarray, np.ndarray]:
        """Return the part of K that selected inversion gives, and a bound on its rounding."""
        own, mixed = inverse.diagonal, inverse.times(self.probabilities)
        common = self.sums(mixed.reshape(-1, 1), self.probabilities)[self._component, 0]
        value, relative = np.maximum(own - 2 * mixed + common, 0.0), inverse.relative_error + MEAN_ROUNDINGS * ROUNDOFF
        subtraction = 2 * relative * (own + 2 * mixed + common)
        return value, subtraction + 3 * relative * (value + subtraction)

    def sums(self, values: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Return a row for each component, with the sum of each column of `values` times the nodes' `factors`."""
        sums, lost = (aligned_zeros(self._components, values.shape[1]) for _ in range(2))
        _add_by_component(self._component, factors, values, sums, lost, width_of(values))
        return sums


@kernel
def _add_by_component(
    component: np.ndarray, factors: np.ndarray, values: np.ndarray, sums: np.ndarray, lost: np.ndarray, width: Any
) -> None:
    """This is Kahan's summation."""
    for node in range(np.uint64(len(values))):
        before = load(sums, component[node], width)
        term = load(values, node, width) * factors[node] - load(lost, component[node], width)
        after = before + term
        store(lost, component[node], (after - before) - term)
        store(sums, component[node], after)
