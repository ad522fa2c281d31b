"""Readers of graph files and pairs files."""

from bisper.readers.options import FORMATS, SEPARATORS
from bisper.readers.pairs import read_pairs

__all__ = ["FORMATS", "SEPARATORS", "read_pairs"]
