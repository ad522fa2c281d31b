"""A node's spread K_v: the energy of a unit current from v to all nodes of its component, in proportion to a mass.

With rho the mass's shares, K_v = (e_v - rho)' G (e_v - rho). The sum of m_u R(u, v) is M K_v plus the sum of m_u K_u,
where M is the whole mass. That gives closeness and the Kirchhoff index from counts, and Kemeny's constant from degrees.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bisper.kernels.jit import kernel
from bisper.kernels.lanes import aligned_zeros, load, store, width_of
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.potentials import Demands
from bisper.solver.selected import SelectedInverse

MEAN_ROUNDINGS = 12  # in a share, in its product with a value, and in the compensated sum of these


class Mass:
    def __init__(self, weights: np.ndarray, component: np.ndarray) -> None:
        self.weights, self._component, self._components = weights, component, int(component.max()) + 1
        totals = self._sums(weights, np.ones((len(weights), 1)))[component, 0]
        self.shares = np.divide(weights, totals, out=np.ones(len(weights)), where=totals > 0)

    def centred(self, potentials: np.ndarray) -> np.ndarray:
        """Each lane less its mean in each component."""
        means = self._sums(self.shares, potentials)
        return potentials - (means if len(means) == 1 else means[self._component])

    def demands(self, sources: Sequence[int], width: int) -> Demands:
        currents = np.zeros((len(self.shares), width))
        for lane, source in enumerate(sources):
            np.negative(self.shares, out=currents[:, lane], where=self._component == self._component[source])
            currents[source, lane] += 1.0
        return Demands(currents, np.where(np.arange(width) < len(sources), MEAN_ROUNDINGS, 0.0))

    def exact_spreads(self, inverse: SelectedInverse) -> tuple[np.ndarray, np.ndarray]:
        """The part that selected inversion gives, and a bound on its rounding."""
        own, mixed = inverse.diagonal, inverse.times(self.shares)
        shared = self._sums(self.shares, mixed.reshape(-1, 1))[self._component, 0]
        value, relative = np.maximum(own - 2 * mixed + shared, 0.0), inverse.relative_error + MEAN_ROUNDINGS * ROUNDOFF
        subtraction = 2 * relative * (own + 2 * mixed + shared)
        return value, subtraction + 3 * relative * (value + subtraction)

    def _sums(self, factors: np.ndarray, values: np.ndarray) -> np.ndarray:
        sums, lost = (aligned_zeros(self._components, values.shape[1]) for _ in range(2))
        _add_by_component(self._component, factors, values, sums, lost, width_of(values))
        return sums


@kernel
def _add_by_component(
    component: np.ndarray, factors: np.ndarray, values: np.ndarray, sums: np.ndarray, lost: np.ndarray, width: Any
) -> None:
    """By Kahan's summation."""
    for node in range(np.uint64(len(values))):
        before = load(sums, component[node], width)
        term = load(values, node, width) * factors[node] - load(lost, component[node], width)
        after = before + term
        store(lost, component[node], (after - before) - term)
        store(sums, component[node], after)
