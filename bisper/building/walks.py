"""What the rows say about a random walk and not about a circuit. Only Kemeny's constant depends on it."""

import numpy as np

from bisper.building.edges import Direction, Edges

_ROUNDING = 0.021  # Probabilities are often printed with two digits.


class WalkFacts:
    """Collects the self-loops, and finds out whether the rows are the transition matrix of a Markov chain."""

    def __init__(self, edges: Edges, label_count: int) -> None:
        self.loops: np.ndarray | None = None  # the weight of each rank's loop
        self.is_asymmetric = False
        self._count, self._sums_repeats = label_count, edges.rules.repeats == "sum"
        # A directed ring with weights of 1 is a chain only if it is called a matrix.
        self._has_probabilities = edges.direction is Direction.MATRIX
        may_be_chain = edges.meaning == "conductance" and edges.direction not in (
            Direction.UNDIRECTED,
            Direction.MIRRORED,
        )
        # The sums of the rows and of the columns, since both conventions are common. Each goes once it passes 1.
        self._sums = {axis: np.zeros(label_count) for axis in (0, 1) if may_be_chain}

    def add(self, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None) -> None:
        if len(places := np.flatnonzero(sources == targets)):
            self._add_loops(sources[places], None if weights is None else weights[places])
        if weights is None or not self._sums or weights.max(initial=0) > 1 + _ROUNDING:
            self._sums.clear()
            return
        self._has_probabilities |= bool(((weights > 0) & (weights < 1)).any())
        for axis, sums in list(self._sums.items()):
            np.add.at(sums, ranks := (sources, targets)[axis], weights)
            if sums[ranks].max(initial=0) > 1 + _ROUNDING:
                del self._sums[axis]

    @property
    def is_transition_matrix(self) -> bool:
        is_stochastic = any(sums.min(initial=1) >= 1 - _ROUNDING for sums in self._sums.values())
        return self.is_asymmetric and self._has_probabilities and is_stochastic

    def _add_loops(self, ranks: np.ndarray, weights: np.ndarray | None) -> None:
        """Repeated loops follow the rule for repeated edges. A short circuit is no edge, and so it is no loop."""
        if self.loops is None:
            self.loops = np.zeros(self._count)
        if weights is None and not self._sums_repeats:
            self.loops[ranks] = 1.0
            return
        with np.errstate(over="ignore"):
            np.add.at(self.loops, ranks, 1.0 if weights is None else np.where(np.isinf(weights), 0.0, weights))
