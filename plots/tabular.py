"""The public name of the functions that read and write result tables."""

from plots.results.tabular import read_csv, write_csv

__all__ = ["read_csv", "write_csv"]
