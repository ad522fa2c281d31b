"""The passes of conjugate gradients over a core, with Jacobi's preconditioner or with a sampled factor."""

from typing import Any, NamedTuple

import numpy as np

from bisper.graph.network import row_sums
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import load, store, width_of, zeros
from bisper.kernels.machine import ONE
from bisper.kernels.products import neighbour_sum
from bisper.solver.factor import Columns, Core, inverse
from bisper.solver.sampled import sampled_factor


class Vectors(NamedTuple):
    """Each has a row for every node of the core, and a column for every lane."""

    solution: np.ndarray
    residual: np.ndarray
    direction: np.ndarray
    image: np.ndarray  # of the direction under L


class Jacobi:
    """M is the diagonal of L."""

    first_share = 1e-3  # of the goal, for r' M^-1 r: routing r takes some hundred times as much energy

    def __init__(self, core: Core) -> None:
        self.core, self.entries = core, len(core.neighbours)
        self._degrees = row_sums(core.offsets, core.weights)
        self._inverse_degrees = inverse(self._degrees)

    def even_demands(self, noise: np.ndarray, component: np.ndarray) -> np.ndarray:
        """Demands with a like share of every mode, and a sum of 0 in each component."""
        demands = noise * np.sqrt(self._degrees)
        excess = np.bincount(component, demands) * inverse(np.bincount(component, self._degrees))
        return demands - self._degrees * excess[component]

    def descend(self, vectors: Vectors, step: np.ndarray) -> np.ndarray:
        """r -= step image. Returns r' M^-1 r."""
        return _per_lane(_jacobi_descend, step, self._inverse_degrees, vectors)

    def turn(self, vectors: Vectors, step: np.ndarray, memory: np.ndarray) -> None:
        """solution += step direction, and direction = M^-1 r + memory direction."""
        _jacobi_turn(self._inverse_degrees, vectors, np.stack([step, memory]), width_of(vectors.image))

    def multiply(self, vectors: Vectors) -> np.ndarray:
        """image = L direction. Returns direction' image."""
        return _per_lane(_product, np.zeros(vectors.image.shape[1]), *self.core.csr, self._degrees, vectors)


class Sampled:
    """M is a sampled factor. Between `descend` and `turn`, the image holds the forward solve."""

    first_share = 1e-2

    def __init__(self, core: Core) -> None:
        self.core, self._columns = core, sampled_factor(core)
        self.entries = len(core.neighbours) + 2 * self._columns.filled

    def descend(self, vectors: Vectors, step: np.ndarray) -> np.ndarray:
        return _per_lane(_sampled_descend, step, self._columns, vectors)

    def turn(self, vectors: Vectors, step: np.ndarray, memory: np.ndarray) -> None:
        _sampled_turn(self._columns, vectors, np.stack([step, memory]), width_of(vectors.image))

    def multiply(self, vectors: Vectors) -> np.ndarray:
        return _per_lane(_product_by_flows, np.zeros(vectors.image.shape[1]), *self.core.csr, vectors)


Preconditioner = Jacobi | Sampled


def _per_lane(run: Any, given: np.ndarray, *arguments: Any) -> np.ndarray:
    """Run a kernel that replaces one number for each lane by another."""
    numbers = given[None].copy()
    run(*arguments, numbers, width_of(numbers))
    return numbers[0]


@kernel
def _jacobi_descend(inverse_degrees: np.ndarray, vectors: Vectors, numbers: np.ndarray, width: Any) -> None:
    _, residual, _, image = vectors
    total, step = zeros(width), load(numbers, 0, width)
    for node in range(np.uint64(len(residual))):
        left = load(residual, node, width) - load(image, node, width) * step
        store(residual, node, left)
        total += left * left * inverse_degrees[node]
    store(numbers, 0, total)


@kernel
def _jacobi_turn(inverse_degrees: np.ndarray, vectors: Vectors, numbers: np.ndarray, width: Any) -> None:
    solution, residual, direction, _ = vectors
    step, memory = load(numbers, 0, width), load(numbers, 1, width)
    for node in range(np.uint64(len(residual))):
        old = load(direction, node, width)
        store(solution, node, load(solution, node, width) + old * step)
        store(direction, node, load(residual, node, width) * inverse_degrees[node] + old * memory)


@kernel
def _product(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    degrees: np.ndarray,
    vectors: Vectors,
    numbers: np.ndarray,
    width: Any,
) -> None:
    _, _, direction, image = vectors
    total = zeros(width)
    for node in range(np.uint64(len(degrees))):
        here = load(direction, node, width)
        product = here * degrees[node] - neighbour_sum(offsets, neighbours, weights, direction, node, width)
        store(image, node, product)
        total += here * product
    store(numbers, 0, total)


@kernel
def _sampled_descend(columns: Columns, vectors: Vectors, numbers: np.ndarray, width: Any) -> None:
    _, residual, _, image = vectors
    nodes, inverse_pivots, ends, targets, shares, _ = columns
    total, step = zeros(width), load(numbers, 0, width)
    for node in range(np.uint64(len(residual))):
        left = load(residual, node, width) - load(image, node, width) * step
        store(residual, node, left)
        store(image, node, left)
    for column in range(np.uint64(len(nodes))):
        held = load(image, nodes[column], width)
        total += held * held * inverse_pivots[column]
        for entry in range(ends[column], ends[column + ONE]):
            store(image, targets[entry], load(image, targets[entry], width) + held * shares[entry])
    store(numbers, 0, total)


@kernel
def _sampled_turn(columns: Columns, vectors: Vectors, numbers: np.ndarray, width: Any) -> None:
    solution, _, direction, image = vectors
    nodes, inverse_pivots, ends, targets, shares, _ = columns
    for place in range(len(nodes) - 1, -1, -1):
        column = np.uint64(place)
        potential = load(image, nodes[column], width) * inverse_pivots[column]
        for entry in range(ends[column], ends[column + ONE]):
            potential += load(image, targets[entry], width) * shares[entry]
        store(image, nodes[column], potential)
    step, memory = load(numbers, 0, width), load(numbers, 1, width)
    for node in range(np.uint64(len(nodes))):
        old = load(direction, node, width)
        store(solution, node, load(solution, node, width) + old * step)
        store(direction, node, load(image, node, width) + old * memory)


@kernel
def _product_by_flows(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    vectors: Vectors,
    numbers: np.ndarray,
    width: Any,
) -> None:
    """Differences come first, so that a strong edge's rounding does not drown the weak edges beside it."""
    _, _, direction, image = vectors
    total = zeros(width)
    for node in range(np.uint64(len(image))):
        here, outflow, spent = load(direction, node, width), zeros(width), zeros(width)
        for edge in range(offsets[node], offsets[node + ONE]):
            drop = here - load(direction, neighbours[edge], width)
            flow = drop if weights is None else drop * weights[edge]
            outflow += flow
            spent += flow * drop
        store(image, node, outflow)
        total += spent
    store(numbers, 0, total * 0.5)
