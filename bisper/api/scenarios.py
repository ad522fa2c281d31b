"""Circuitscape's scenarios, for `bisper.circuitscape`. They take node numbers, and are internal."""

# An alias exports a name, as `__all__` would, without the promise that it stays.
from bisper.measures.currents import Map as Map
from bisper.measures.inverse_model import edges_of as edges_of
from bisper.measures.scenarios import Solution as Solution
from bisper.measures.scenarios import Wanted as Wanted
from bisper.measures.scenarios import advanced as advanced
from bisper.measures.scenarios import all_to_one as all_to_one
from bisper.measures.scenarios import one_to_all as one_to_all
from bisper.measures.scenarios import pairwise as pairwise
