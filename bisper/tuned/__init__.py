"""BiSPER as tuned."""

from bisper.tuned.method import BiSPER

__all__ = ["BiSPER"]
