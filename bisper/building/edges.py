"""The rows that a reader has found, and the rules that give them a meaning."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from bisper.building.ids import IdSet
from bisper.building.limits import require_memory, require_node_count
from bisper.building.spool import Records
from bisper.errors import BisperError, Caution
from bisper.messages import joined, option

WEIGHTS = ("conductance", "resistance", "ignore")
REPEATS = ("merge", "sum")
# A header may declare this many nodes that no row mentions. Beyond it, memory would follow a mere claim.
MAX_UNMENTIONED_NODES = 2**20
_BAD_WEIGHT_ADVICE = "Correct it, or drop all weights with " + option(weights="ignore")

Naming = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # ascending ids -> labels by rank, the rank of each id


def _ids_as_labels(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return ids, np.arange(len(ids))


def require_choice(name: str, value: Any, choices: Iterable[str]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        raise BisperError(option(**{name: None}) + f" must be one of {', '.join(choices)}, not {value!r}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Rules:
    """The user's choice of what weights and repeated rows mean."""

    weights: str | None = None
    repeats: str | None = None

    def __post_init__(self) -> None:
        require_choice("weights", self.weights, WEIGHTS)
        require_choice("repeats", self.repeats, REPEATS)


class Direction(Enum):
    UNSTATED = auto()
    DIRECTED = auto()
    MATRIX = auto()  # directed unless every entry has its mirror image
    UNDIRECTED = auto()  # a row means the same in either direction, so such rows add up
    MIRRORED = auto()  # the format lists each edge from both ends


class BadWeightError(BisperError):
    """A weight that no edge can have. The caller knows where `row` of its block came from."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


class Edges:
    """Rows between integer ids, which `naming` later turns into labels."""

    def __init__(self, rules: Rules, format: str, direction: Direction = Direction.UNSTATED) -> None:
        self.rules = rules
        self.format = format
        self.direction = direction
        self.notes: list[str] = []
        self.rows = Records(width=2)
        self.naming: Naming = _ids_as_labels
        self.meaning: str | None = None  # of the weights, if they are used
        self.stated_counts: tuple[int, int] | None = None  # nodes and edges, according to a comment
        self.may_be_empty = False  # whether nodes alone are a graph, or a sign that the edges were missed
        self.bad_weight_advice: str = _BAD_WEIGHT_ADVICE
        self.adds_resistances = False  # whether resistances in one place add up, as a sparse matrix's entries do
        self._declared = range(0)
        self._ids = IdSet()

    def use_weights(self, origin: str, default: str = "conductance") -> bool:
        """Say that the input has weights. False if the user wants them ignored."""
        if self.rules.weights == "ignore":
            return False
        self.meaning = self.rules.weights or default
        others = joined(option(weights=kind) for kind in WEIGHTS if kind != self.meaning)
        way_out = "" if self.rules.weights else "; " + others + " changes that"
        self.notes.append(f"{origin} is read as {self.meaning}s" + way_out)
        return True

    def declare_nodes(self, ids: range) -> None:
        """Say that these nodes exist, with or without edges."""
        require_node_count(ids.stop - ids.start)
        self._declared = ids

    def add(self, ends: np.ndarray, weights: np.ndarray | None = None) -> None:
        """Add (k, 2) ids, with their weights as the input gives them. Nothing is added if a weight is bad."""
        self.rows.append(ends, None if weights is None else self._conductances(weights))
        self.add_nodes(ends.ravel())
        # Every edge may be listed twice.
        require_memory(0, len(self.rows) // 2, weights is not None)

    def add_nodes(self, ids: np.ndarray) -> None:
        self._ids.add(ids)

    def take_node_ids(self) -> np.ndarray:
        """Return the ids of all nodes, ascending."""
        ids, self._ids = self._ids.ascending(), IdSet()
        unmentioned = len(self._declared) - len(ids)
        if unmentioned > max(MAX_UNMENTIONED_NODES, 2 * len(self.rows)):
            self.notes.append(Caution(f"{unmentioned:,} declared nodes have no edge and are left out"))
        elif unmentioned > 0:
            return np.arange(self._declared.start, self._declared.stop, dtype=np.int64)
        return ids

    def take_labels(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The naming is dropped, and with it the reader's buffers, before the build needs their memory."""
        naming, self.naming = self.naming, _ids_as_labels
        return naming(ids)

    def _conductances(self, weights: np.ndarray) -> np.ndarray:
        """Return the conductances, which are 0 for an open circuit and infinite for a short circuit."""
        good = weights >= 0
        conductances = weights
        if self.meaning == "resistance":
            with np.errstate(divide="ignore", over="ignore"):
                conductances = 1 / np.abs(weights)  # -0.0 is a short too
            good &= np.isfinite(conductances) | (weights == 0)
        if not good.all():
            row = int(np.argmin(good))
            raise BadWeightError(f"{_fault(weights[row])}. " + self.bad_weight_advice, row)
        return conductances


def _fault(weight: float) -> str:
    if np.isnan(weight):
        return "the weight is missing or NaN"
    return f"the weight {weight:g} is negative" if weight < 0 else f"a resistance of {weight:g} is too small to invert"
