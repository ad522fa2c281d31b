"""The `_target_`s by which configs name where cells run."""

from experiments.running.workers import DaskCluster, LocalProcesses, Sequential

__all__ = ["DaskCluster", "LocalProcesses", "Sequential"]
