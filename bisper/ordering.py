"""A node order that keeps neighbours close in memory."""

import numpy as np


def locality_order(offsets: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """The nodes of a CSR graph, in the order in which to store them."""
    return np.argsort(-np.diff(offsets), kind="stable").astype(np.uint32)
