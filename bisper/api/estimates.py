"""What the public functions return."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas

ALL_CERTAIN = "each error bound is certain"


def _on_value(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Estimate", *others: Any) -> Any:
        operands = [item.value if isinstance(item, Estimate) else item for item in (self, *others)]
        return operation(*(reversed(operands) if reflected else operands))

    return method


def _from_both_sides(operation: Callable[..., Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _on_value(operation), _on_value(operation, reflected=True)


@dataclass(frozen=True)
class Estimate:
    """A resistance, which lies within `error_bound` of `value`: for `certain`, or else with probability 1 - p_f.

    A series without a length is not certain on a large graph, since it assumes that Lanczos's method found lambda.
    It formats, rounds, orders and calculates as its value does, and gives plain numbers. `==` compares all fields.
    """

    value: float
    error_bound: float
    method: str
    certain: bool

    def __float__(self) -> float:
        return self.value

    def __format__(self, specification: str) -> str:
        return format(self.value, specification) if specification else str(self)

    __lt__, __gt__ = _from_both_sides(operator.lt)
    __le__, __ge__ = _from_both_sides(operator.le)
    __add__, __radd__ = _from_both_sides(operator.add)
    __sub__, __rsub__ = _from_both_sides(operator.sub)
    __mul__, __rmul__ = _from_both_sides(operator.mul)
    __truediv__, __rtruediv__ = _from_both_sides(operator.truediv)
    __floordiv__, __rfloordiv__ = _from_both_sides(operator.floordiv)
    __mod__, __rmod__ = _from_both_sides(operator.mod)
    __pow__, __rpow__ = _from_both_sides(operator.pow)
    __neg__, __pos__, __abs__ = _on_value(operator.neg), _on_value(operator.pos), _on_value(abs)
    __round__, __int__ = _on_value(round), _on_value(int)


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fields of `Estimate` as arrays, with an entry for each pair, edge or node, or for each cell of a matrix."""

    value: np.ndarray
    error_bound: np.ndarray
    method: str
    certain: np.ndarray
    note: str = ""  # what the bounds rest on
    labels: np.ndarray | None = None  # of the nodes, or of a matrix's rows and columns
    pairs: np.ndarray | None = None  # the two labels of each pair or edge

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, place: Any) -> Any:
        """An `Estimate` for one entry, and `Estimates` for a row, a slice or a mask. Places are not labels."""
        value, bound, certain = self.value[place], self.error_bound[place], self.certain[place]
        if not value.ndim:
            return Estimate(float(value), float(bound), self.method, bool(certain))
        labels, pairs = self.labels, None if self.pairs is None else self.pairs[place]
        if labels is not None and self.value.ndim == 1:
            labels = labels[place]
        elif not isinstance(place, Integral):
            labels = None
        return Estimates(value, bound, self.method, certain, self.note, labels, pairs)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype=dtype, copy=copy)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each entry: by `source` and `target` for pairs, and indexed by label for nodes.

        A matrix gives its values, with the labels on both axes.
        """
        import pandas

        index = None if self.labels is None else pandas.Index(self.labels, name="node", tupleize_cols=False)
        if self.value.ndim == 2:
            return pandas.DataFrame(self.value, index, index)
        ends = {} if self.pairs is None else {"source": self.pairs[:, 0], "target": self.pairs[:, 1]}
        return pandas.DataFrame(
            {**ends, "value": self.value, "error_bound": self.error_bound, "certain": self.certain}, index
        )
