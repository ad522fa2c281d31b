"""What the public functions return."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Estimate:
    """A resistance, which lies within `error_bound` of `value`: for `certain`, or else with probability 1 - p_f.

    A series without a length is not certain on a large graph, since it assumes that Lanczos's method found lambda.
    """

    value: float
    error_bound: float
    method: str
    certain: bool

    def __float__(self) -> float:
        return self.value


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
