"""The untruncated resistance with a certain error bound, by elimination and conjugate gradients."""

from bisper.solver.queries import Solver

__all__ = ["Solver"]
