"""The graph of a raster, written straight into compressed sparse rows, since a raster's rows need no sort."""

import hashlib

import numpy as np

from bisper.building.edges import Edges
from bisper.graph import Graph
from bisper.graph.grid import Grid
from bisper.kernels.jit import kernel

_CELLS_PER_CALL = 1 << 14  # so that what is hashed is still in the processor's cache
_NO_NODE = -1


class GridEdges(Edges):
    """With `resistances`, it holds no rows, and stands for the edges between adjacent cells."""

    resistances: np.ndarray | None = None  # of the cells, with NaN where there is no node
    neighbours: int = 8
    averages_conductances: bool = False
    grid: Grid | None = None


def grid_graph(edges: GridEdges) -> Graph:
    """Nodes keep the order of the cells, which is local already. The digest is the one that `build_graph` gives."""
    assert edges.resistances is not None
    is_node = ~np.isnan(edges.resistances)
    labels, (rows, columns) = np.flatnonzero(is_node), is_node.shape
    # A frame of cells without nodes spares the kernel all tests for the raster's edge.
    numbers = np.full((rows + 2, columns + 2), _NO_NODE, np.int32)
    numbers[1:-1, 1:-1][is_node] = np.arange(len(labels), dtype=np.int32)
    inverts = edges.averages_conductances
    halves = np.pad(0.5 / edges.resistances if inverts else edges.resistances / 2, 1).ravel()
    steps = [
        (down, across)
        for down in (-1, 0, 1)
        for across in (-1, 0, 1)
        if 0 < abs(down) + abs(across) <= edges.neighbours // 4
    ]
    shifts = np.array([down * (columns + 2) + across for down, across in steps])
    lengths = np.array([np.hypot(*step) for step in steps])
    offsets, most = np.zeros(len(labels) + 1, np.int64), len(labels) * len(steps)
    neighbours, weights = np.empty(most, np.uint32), np.empty(most)
    keys, upper_weights = (np.empty(_CELLS_PER_CALL * len(steps), kind) for kind in (np.uint64, np.float64))
    of_keys, of_weights = hashlib.sha256(len(labels).to_bytes(8, "little")), hashlib.sha256()
    for start in range(0, numbers.size, _CELLS_PER_CALL):
        end = min(start + _CELLS_PER_CALL, numbers.size)
        count = _fill_rows(
            numbers.ravel(),
            halves,
            inverts,
            shifts,
            lengths,
            start,
            end,
            offsets,
            neighbours,
            weights,
            keys,
            upper_weights,
        )
        of_keys.update(keys[:count].data)
        of_weights.update(upper_weights[:count].data)
    neighbours, weights = neighbours[: offsets[-1]], weights[: offsets[-1]]
    is_weighted = bool((weights[:64] != 1).any() or (weights != 1).any())
    digest = hashlib.sha256(of_keys.digest() + (of_weights if is_weighted else hashlib.sha256()).digest()).hexdigest()
    order = np.arange(len(labels), dtype=np.uint32)
    return Graph(
        offsets,
        neighbours,
        weights if is_weighted else None,
        labels,
        order,
        order,
        digest,
        edges.format,
        tuple(edges.notes),
    )


@kernel
def _fill_rows(
    numbers: np.ndarray,
    halves: np.ndarray,
    inverts: bool,
    shifts: np.ndarray,
    lengths: np.ndarray,
    start: int,
    end: int,
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    keys: np.ndarray,
    upper_weights: np.ndarray,
) -> int:
    """Write the rows of the cells from `start` to `end`. Also list each edge from its lower end, and count those.

    `halves` holds half of each cell's resistance, or with `inverts`, half of its conductance.
    """
    upper = np.uint64(0)
    for cell in range(start, end):
        node = numbers[cell]
        if node == _NO_NODE:
            continue
        entry = np.uint64(offsets[node])
        for step in range(len(shifts)):
            beside = np.uint64(cell + shifts[step])
            other = numbers[beside]
            if other != _NO_NODE:
                mean = halves[cell] + halves[beside]
                weight = 1 / ((1 / mean if inverts else mean) * lengths[step])
                neighbours[entry], weights[entry] = other, weight
                keys[upper] = np.uint64(node) << np.uint64(32) | np.uint64(2 * other)  # as `merge.pack` does
                upper_weights[upper] = weight
                entry, upper = entry + np.uint64(1), upper + np.uint64(other > node)
        offsets[node + 1] = entry
    return int(upper)
