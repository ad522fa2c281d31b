"""The `_target_` by which configs name a SNAP dataset."""

from experiments.datasets.snap import SnapDataset

__all__ = ["SnapDataset"]
