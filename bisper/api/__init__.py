"""The public functions, their results, and the choice of method."""

from bisper.api.estimates import Estimate, Estimates
from bisper.api.pairs import resistance, resistances

__all__ = ["Estimate", "Estimates", "resistance", "resistances"]
