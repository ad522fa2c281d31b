"""Values with error bounds, which is what every layer returns, and what happens when they miss their accuracy."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.errors import PrecisionError, warn

_ADVICE_MARGIN = 4  # over the accuracy that was reached


class Bounded(NamedTuple):
    """Three arrays of one shape. The truth lies within `bound` of `value`, for `certain` or with high probability."""

    value: np.ndarray
    bound: np.ndarray
    certain: np.ndarray

    @classmethod
    def certainly(cls, value: Any, bound: Any = None) -> "Bounded":
        """Without a bound, the values are exact."""
        value = np.asarray(value, np.float64)
        return cls(value, np.zeros(value.shape) if bound is None else bound, np.ones(value.shape, np.bool_))

    def at(self, index: Any) -> "Bounded":
        return Bounded(self.value[index], self.bound[index], self.certain[index])

    def put(self, index: Any, other: "Bounded") -> None:
        self.value[index], self.bound[index], self.certain[index] = other

    def improve(self, index: np.ndarray, other: "Bounded") -> None:
        """Take those of the other's entries that have a smaller bound. `index` gives their places here."""
        better = (other.bound < self.bound[index]) | np.isnan(self.bound[index])
        self.put(index[better], other.at(better))

    @property
    def least_sizes(self) -> np.ndarray:
        """Lower bounds on values that cannot be negative."""
        return np.fmax(self.value - self.bound, 0.0)

    def goals(self, accuracy: Accuracy) -> np.ndarray:
        return accuracy.goals(self.least_sizes)

    def misses(self, accuracy: Accuracy) -> np.ndarray:
        return ~(self.bound <= self.goals(accuracy))

    def worst_first(self, places: np.ndarray) -> np.ndarray:
        """Sort places by falling relative bound."""
        return places[np.argsort(np.nan_to_num(self.value[places] / self.bound[places]), kind="stable")]


def require_accuracy(
    found: Bounded,
    accuracy: Accuracy,
    retry: Callable[[np.ndarray, Accuracy], Bounded] | None = None,
    sizes: np.ndarray | None = None,
) -> None:
    """Raise PrecisionError if an entry misses the accuracy that was asked for, or warn if it misses the default one.

    `retry(places, accuracy)` computes entries again, so that advice is tried before it is given. `sizes` are what a
    relative accuracy refers to, if not the values themselves.
    """
    sizes = found.least_sizes if sizes is None else np.broadcast_to(sizes, found.value.shape)
    missed = ~(found.bound <= accuracy.relative_by_default().goals(sizes))
    if not missed.any():
        return
    bounds, sizes = found.bound[missed], sizes[missed]
    if accuracy.is_default:
        warn_of_shortfall(len(bounds), missed.size, bounds / sizes, "six digits")
        return

    def needed(bounds: np.ndarray, sizes: np.ndarray) -> float:
        largest = (bounds if accuracy.name == "eps" else bounds / np.maximum(sizes, 1e-300)).max()
        return math.inf if np.isnan(largest) else float(largest)

    size = np.abs(found.value[missed])[np.argmax(bounds)]
    cause = describe_rounding(size, accuracy)
    advice = 0.0
    while (advice := float(f"{_ADVICE_MARGIN * max(advice, needed(bounds, sizes)):.0e}")) < accuracy.loosest:
        looser = accuracy.replaced_by(advice if retry else 2 * advice)
        again = retry(np.flatnonzero(missed), looser) if retry else None
        if again is None or not again.misses(looser).any():
            raise PrecisionError(f"{cause}. {advise(looser)} to get the best accuracy that is possible.")
        bounds, sizes = again.bound, again.least_sizes
    raise PrecisionError(f"{cause}. {advise(None)} to get the best accuracy that is possible.")


def describe_rounding(size: float, accuracy: Accuracy) -> str:
    """Say that rounding keeps a value of this size from reaching an accuracy."""
    return f"rounding errors in double precision are too large to guarantee {accuracy} for a value of about {size:.3g}"


def advise(looser: Accuracy | None) -> str:
    """Begin the sentence that says what to ask for in place of an accuracy that was refused."""
    if looser is None:
        return "Leave out eps and rtol"
    return f"Raise {looser.name} to {getattr(looser, looser.name):.0e} or more, or leave out eps and rtol"


def warn_of_shortfall(count: int, total: int, relative_bounds: np.ndarray, goal: str) -> None:
    """Say that a call with the default accuracy returns some values with wide bounds."""
    worst = float(np.nan_to_num(relative_bounds, nan=math.inf, posinf=math.inf).max())
    reached = f"may have a relative error of {worst:.0e}" if worst < 1 else "may be wrong in its first digit"
    warn(
        f"{count:,} of {total:,} values fell short of {goal} of accuracy, and the worst {reached}. "
        "See error_bound for each value. The usual cause is weights that span many orders of magnitude. "
        "Give rtol or eps to require an accuracy, or narrow the range of the weights."
    )
