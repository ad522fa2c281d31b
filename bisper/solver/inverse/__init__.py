"""Entries of the grounded inverse: all of them on a small graph, and else those on the factor's pattern."""
