"""Graphs to measure on, downloaded or generated, and their pairs."""

from experiments.datasets.dataset import Dataset, DatasetUnavailableError, FileDataset, load_dataset

__all__ = ["Dataset", "DatasetUnavailableError", "FileDataset", "load_dataset"]
