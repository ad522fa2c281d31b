"""The untruncated resistance with a certain error bound, by elimination and conjugate gradients."""

from bisper.solver.method import Solver

__all__ = ["Solver"]
