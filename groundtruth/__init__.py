"""Reference values to score the methods against."""

from groundtruth.power_iteration import ground_truth

__all__ = ["ground_truth"]
