"""What the public functions return."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from bisper.bounded import Bounded
from bisper.request import Request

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
    """One value with its error bound.

    It formats, rounds, orders and calculates as its value does, and gives plain numbers. `==` compares all fields.

    Parameters
    ----------
    value : float
        The estimate.
    error_bound : float
        The truth lies within this distance of `value`.
    method : str
        The method that gave it.
    certain : bool
        Whether the bound holds for certain. Otherwise it holds with probability 1 - p_f, or it assumes that Lanczos's
        method found the walk's second eigenvalue, or both.

    Examples
    --------
    >>> import bisper
    >>> estimate = bisper.resistance([(0, 1), (1, 2)], 0, 2)
    >>> f"{estimate:.2f}", estimate.certain
    ('2.00', True)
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
    """Arrays of values with their error bounds: an entry for each pair, edge or node, or each cell of a matrix.

    Indexing with a place gives an `Estimate`, and with a row, a slice or a mask gives `Estimates`.

    Parameters
    ----------
    value, error_bound : numpy.ndarray
        As in `Estimate`.
    method : str
        The method that gave them.
    certain : numpy.ndarray
        Whether each bound holds for certain.
    note : str
        What the bounds rest on.
    labels : numpy.ndarray, optional
        The labels of the nodes, or of a matrix's rows and columns.
    pairs : numpy.ndarray, optional
        The two labels of each pair or edge.
    by_column : bool
        Whether a second axis counts right-hand sides, as from `solve`, and not nodes.

    Examples
    --------
    >>> import bisper
    >>> found = bisper.edge_resistances([(0, 1), (1, 2)])
    >>> found.pairs.tolist(), round(found[1], 6)
    ([[0, 1], [1, 2]], 1.0)
    """

    value: np.ndarray
    error_bound: np.ndarray
    method: str
    certain: np.ndarray
    note: str = ""
    labels: np.ndarray | None = None
    pairs: np.ndarray | None = None
    by_column: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `value`."""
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
        elif labels is not None and self.by_column:
            # The labels stay if the result still has a row for each of some nodes.
            rows = np.broadcast_to(np.arange(len(labels))[:, None], self.shape)[place]
            is_one_row = isinstance(place[0] if isinstance(place, tuple) else place, Integral)
            labels = None if is_one_row or not rows.size else labels[rows.reshape(len(rows), -1)[:, 0]]
        elif not isinstance(place, Integral):
            labels = None
        return Estimates(value, bound, self.method, certain, self.note, labels, pairs, self.by_column)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype=dtype, copy=copy)

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the entries as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each entry, with `source` and `target` for pairs, and indexed by label for nodes. A matrix gives
            its values alone, with the labels on its axes.

        Examples
        --------
        >>> import bisper
        >>> list(bisper.edge_resistances([(0, 1)]).to_pandas())
        ['source', 'target', 'value', 'error_bound', 'certain']
        """
        import pandas

        index = None if self.labels is None else pandas.Index(self.labels, name="node", tupleize_cols=False)
        if self.value.ndim == 2:
            return pandas.DataFrame(self.value, index, None if self.by_column else index)
        ends = {} if self.pairs is None else {"source": self.pairs[:, 0], "target": self.pairs[:, 1]}
        return pandas.DataFrame(
            {**ends, "value": self.value, "error_bound": self.error_bound, "certain": self.certain}, index
        )


def estimates_of(found: Bounded, request: Request, **names: Any) -> Estimates:
    """Wrap what the solver's side of the library has found."""
    method = "solver" if found.certain.all() else "sampled"
    return Estimates(found.value, found.bound, method, found.certain, guarantee(method, request), **names)


def guarantee(method: str, request: Request) -> str:
    return (
        ALL_CERTAIN if method == "solver" else f"each error bound holds with probability at least 1 - {request.p_f:g}"
    )
