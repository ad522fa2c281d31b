"""Readers of graph files and pairs files."""

import os

import numpy as np

from bisper.graph import Graph


def read_pairs(path: str | os.PathLike[str], graph: Graph) -> np.ndarray:
    rows = np.loadtxt(path, dtype=np.int64).reshape(-1, 2)
    if str(path).endswith(".query"):
        return graph.node_of_rank[rows].astype(np.int64)
    return np.array([[graph.node(s), graph.node(t)] for s, t in rows], dtype=np.int64)
