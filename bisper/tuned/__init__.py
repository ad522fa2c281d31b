"""The tuned BiSPER, which is the method `bisper`."""

from bisper.tuned.method import BiSPER

__all__ = ["BiSPER"]
