"""Numbers and lists as a reader likes to see them."""

import math
from collections.abc import Iterable
from typing import Any

from plots.results.folder import ROUNDING

TIMES = "\N{MULTIPLICATION SIGN}"


def rounded(value: float, digits: int = 2) -> str:
    """A value to a few significant digits: 0.25, 12, 3,400 or 1.5e-6."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    value = float(f"{value:.{digits}g}")
    if value == 0 or 1e-2 <= abs(value) < 1e7:
        return f"{value:,.{digits + 2}f}".rstrip("0").rstrip(".")
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    if seconds >= 120:
        return f"{rounded(seconds / 60)} min"
    if 0 < seconds < 1e-5:
        return f"{rounded(seconds * 1e6)} \N{MICRO SIGN}s"
    return f"{rounded(seconds)} s" if seconds >= 1 else f"{rounded(seconds * 1e3)} ms"


def error_size(error: float) -> str:
    return "rounding level" if error <= ROUNDING else rounded(error)


def parameter_value(value: Any) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if float(value).is_integer():
        return f"{int(value):,}"
    # Settings are grouped by this text, so it must differ wherever the values do.
    return rounded(value, 6) if float(f"{value:.6g}") == value else str(float(value))


def counted(number: float, singular: str, plural: str = "") -> str:
    return f"{number:,.0f} {singular if number == 1 else plural or singular + 's'}"


def listed(names: Iterable[str]) -> str:
    *others, last = names
    separator = "; " if any("," in name for name in others) else ", "
    return f"{separator.join(others)} and {last}" if others else last
