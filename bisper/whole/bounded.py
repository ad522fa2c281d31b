"""What a call asks for, and the values with bounds that it gets."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.parameters import normalise, optional, probability, whole_number

_SIX_DIGITS = Accuracy(rtol=1e-6)


@dataclass(frozen=True)
class Effort:
    accuracy: Accuracy
    p_f: float = 0.01
    seed: int = 0
    threads: int | None = None

    def __post_init__(self) -> None:
        normalise(
            self,
            p_f=probability,
            seed=lambda name, value: whole_number(name, value, least=0),
            threads=optional(whole_number),
        )


class Bounded(NamedTuple):
    value: np.ndarray
    bound: np.ndarray
    certain: np.ndarray

    @classmethod
    def exactly(cls, value: Any) -> "Bounded":
        value = np.asarray(value, np.float64)
        return cls(value, np.zeros(value.shape), np.ones(value.shape, np.bool_))

    def at(self, index: Any) -> "Bounded":
        return Bounded(self.value[index], self.bound[index], self.certain[index])

    def put(self, index: Any, other: "Bounded") -> None:
        self.value[index], self.bound[index], self.certain[index] = other

    def improve(self, index: np.ndarray, other: "Bounded") -> None:
        """Take those of the other's entries that have a smaller bound."""
        better = ~(self.bound[index] <= other.bound)
        self.put(index[better], other.at(better))

    def goals(self, accuracy: Accuracy) -> np.ndarray:
        """The default is six digits here too, but relative only, since a sum over all pairs is large."""
        return (_SIX_DIGITS if accuracy.is_default else accuracy).goals(np.fmax(self.value - self.bound, 0.0))

    def misses(self, accuracy: Accuracy) -> np.ndarray:
        return ~(self.bound <= self.goals(accuracy))
