"""The public functions, their results, and the choice of method."""

from bisper.api.centrality import betweenness, edge_betweenness
from bisper.api.currents import edge_currents, node_currents
from bisper.api.estimates import Estimate, Estimates
from bisper.api.files import load, prepare
from bisper.api.measures import (
    closeness,
    edge_resistances,
    kemeny_constant,
    kirchhoff_index,
    potentials,
    resistance_matrix,
    resistances_from,
    sparsify,
)
from bisper.api.pairs import resistance, resistances
from bisper.api.solving import solve

__all__ = [
    "Estimate",
    "Estimates",
    "betweenness",
    "closeness",
    "edge_betweenness",
    "edge_currents",
    "edge_resistances",
    "kemeny_constant",
    "kirchhoff_index",
    "load",
    "node_currents",
    "potentials",
    "prepare",
    "resistance",
    "resistance_matrix",
    "resistances",
    "resistances_from",
    "solve",
    "sparsify",
]
