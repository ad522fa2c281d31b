"""Open a graph file."""

import dataclasses
import os
from typing import Any

import numpy as np
import scipy.sparse

from bisper.graph import Graph


def load(path: str | os.PathLike[str], *, weights: str | None = None, repeats: str | None = None) -> Graph:
    rows = np.loadtxt(path, ndmin=2)
    labels, ranks = np.unique(rows[:, :2].astype(np.int64), return_inverse=True)
    values = rows[:, 2] if rows.shape[1] > 2 else np.ones(len(rows))
    matrix = scipy.sparse.csr_array((values, ranks.reshape(-1, 2).T), shape=(len(labels),) * 2)
    return dataclasses.replace(Graph.from_scipy(matrix if rows.shape[1] > 2 else matrix.sign()), labels=labels)


def as_graph(source: Any) -> Graph:
    if isinstance(source, Graph):
        return source
    return load(source) if isinstance(source, str | os.PathLike) else Graph.from_scipy(source)
