"""Checks of the methods' parameters. Each returns the value in its one normal form, so that 1e4 and 10000 agree."""

import sys
from collections.abc import Callable
from numbers import Real
from typing import Any, Literal

from bisper.errors import BisperError

Check = Callable[[str, Any], Any]

METHODS = ("auto", "bisper", "bisper_paper", "sketch", "solver")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(value) <= sys.float_info.max  # type: ignore[operator]


def positive(name: str, value: Any) -> float:
    if not (_is_number(value) and value > 0):
        raise BisperError(f"{name} must be a positive number, such as 1e-3, not {value!r}")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not (_is_number(value) and 0 < value < 1):
        raise BisperError(f"{name} must lie between 0 and 1, such as 0.01, not {value!r}")
    return float(value)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if not (_is_number(value) and least <= value < 2**63 and value == int(value)):
        raise BisperError(f"{name} must be a whole number from {least} to 2**63 - 1, not {value!r}")
    return int(value)


def walk_length(name: str, value: Any) -> int | Literal["auto"]:
    if isinstance(value, str) and value == "auto":
        return "auto"
    try:
        return whole_number(name, value, least=0)
    except BisperError:
        raise BisperError(f"{name} must be 'auto' or a whole number of steps, such as 100, not {value!r}") from None


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def one_of(*choices: str) -> Check:
    def check(name: str, value: Any) -> str:
        if value not in choices:
            raise BisperError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        return value

    return check


def normalise(algorithm: Any, **checks: Check) -> None:
    """Check the named fields of a frozen dataclass, from its `__post_init__`."""
    for name, check in checks.items():
        object.__setattr__(algorithm, name, check(name, getattr(algorithm, name)))
