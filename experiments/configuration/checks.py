"""Checks of configured values. Each returns the value in its plain type, or says what is wrong with it."""

import difflib
import math
from collections.abc import Collection
from typing import Any

from bisper.errors import BisperError


def whole_number(key: str, value: Any, least: int, alternative: str = "") -> int:
    """Accepts 1e5 too, which YAML reads as a float."""
    if not _is_number(value) or value != int(value) or value < least:
        raise BisperError(f"{key} must be a whole number of at least {least}{alternative}, not {value!r}")
    return int(value)


def number_above(key: str, value: Any, limit: float, alternative: str = "") -> float:
    if not _is_number(value) or value <= limit:
        raise BisperError(f"{key} must be a number above {limit:g}{alternative}, not {value!r}")
    return float(value)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise BisperError(f"{key} must be true or false, not {value!r}")
    return value


def names(key: str, value: Any) -> list[str]:
    """One name or a list of them, without repeats."""
    listed = value if isinstance(value, list) else [value]
    if not all(isinstance(name, str) and name for name in listed):
        raise BisperError(f"{key} must be a name or a list of names, such as [a,b], not {value!r}")
    return list(dict.fromkeys(listed))


def mapping(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise BisperError(f"{key} must be a mapping, such as {{key:value}}, not {value!r}")
    return value


def one_of(what: str, name: Any, known: Collection[str]) -> str:
    if isinstance(name, str) and name in known:
        return name
    close = difflib.get_close_matches(str(name), known, n=1)
    way_out = f"Did you mean {close[0]}?" if close else f"The choices are: {', '.join(sorted(known)) or 'none'}."
    raise BisperError(f"there is no {what} {name!r}. {way_out}")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf
