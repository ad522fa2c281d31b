"""Circuitscape's scenarios, for `bisper.circuitscape`. They take node numbers, and are no public functions."""

from bisper.measures.currents import Map
from bisper.measures.inverse_model import edges_of
from bisper.measures.scenarios import Outcome, Solution, Wanted, advanced, all_to_one, one_to_all, pairwise

__all__ = ["Map", "Outcome", "Solution", "Wanted", "advanced", "all_to_one", "edges_of", "one_to_all", "pairwise"]
