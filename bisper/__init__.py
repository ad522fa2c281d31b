"""Effective resistance on large graphs, with error bounds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bisper.api import (
        Estimate,
        Estimates,
        betweenness,
        closeness,
        edge_betweenness,
        edge_currents,
        edge_resistances,
        kemeny_constant,
        kirchhoff_index,
        load,
        node_currents,
        potentials,
        prepare,
        resistance,
        resistance_matrix,
        resistances,
        resistances_from,
        solve,
        sparsify,
    )
    from bisper.errors import BisperError, BisperWarning
    from bisper.graph import Graph

__all__ = [
    "BisperError",
    "BisperWarning",
    "Estimate",
    "Estimates",
    "Graph",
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

# Names are imported on first use, so that `bisper --help` need not wait for numpy and numba.
_MODULES = {"BisperError": "errors", "BisperWarning": "errors", "Graph": "graph"}


def __getattr__(name: str) -> Any:
    if name == "circuitscape":
        return import_module("bisper.circuitscape")
    if name not in __all__:
        raise AttributeError(f"module 'bisper' has no attribute {name!r}")
    return getattr(import_module(f"bisper.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
