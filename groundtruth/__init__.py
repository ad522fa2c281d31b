"""Reference values to score the methods against."""

from groundtruth.truth import ground_truth

__all__ = ["ground_truth"]
