"""What the public functions return."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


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
    """The fields of `Estimate`, as arrays in the order of the pairs. One method answers them all."""

    value: np.ndarray
    error_bound: np.ndarray
    method: str
    certain: np.ndarray
    note: str = ""  # what the bounds rest on

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, place: int) -> Estimate:
        return Estimate(self.value.item(place), self.error_bound.item(place), self.method, self.certain.item(place))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype=dtype, copy=copy)
