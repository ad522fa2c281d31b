"""Readers of graph files and pairs files."""

from bisper.readers.pairs import read_pairs

__all__ = ["read_pairs"]
