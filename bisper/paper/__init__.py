"""BiSPER as printed."""

from bisper.paper.method import PaperBiSPER

__all__ = ["PaperBiSPER"]
