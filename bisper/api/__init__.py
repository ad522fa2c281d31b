"""The public functions, their results, and the choice of method."""

from bisper.api.estimates import Estimate, Estimates
from bisper.api.pairs import resistance, resistances
from bisper.api.whole import (
    closeness,
    edge_resistances,
    kemeny_constant,
    kirchhoff_index,
    potentials,
    resistance_matrix,
    resistances_from,
    sparsify,
)

__all__ = [
    "Estimate",
    "Estimates",
    "closeness",
    "edge_resistances",
    "kemeny_constant",
    "kirchhoff_index",
    "potentials",
    "resistance",
    "resistance_matrix",
    "resistances",
    "resistances_from",
    "sparsify",
]
