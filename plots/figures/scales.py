"""Logarithmic axes, and the strip beneath one in which errors at rounding level are drawn."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, NullFormatter

from plots.figures.sheet import GREY
from plots.results.folder import ROUNDING

STRIP = 0.13  # the strip's height, as a share of the axis above it
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Decades:
    """The ends of a logarithmic axis, as exponents."""

    low: float
    high: float

    @classmethod
    def around(cls, values: Iterable[float]) -> "Decades":
        """Room for all positive values, and for two labelled powers of ten at least."""
        exponents = [math.log10(value) for value in values if 0 < value < math.inf] or [0.0]
        margin = 0.06 * max(max(exponents) - min(exponents), 2)
        low, high = min(exponents) - margin, max(exponents) + margin
        if math.floor(high) <= math.ceil(low):
            return cls(min(low, math.floor(min(exponents)) - 0.05), max(high, math.floor(min(exponents)) + 1.05))
        return cls(low, high)

    def ticks(self, most: int) -> dict[float, str]:
        exponents = range(math.ceil(self.low), math.floor(self.high) + 1)
        step = math.ceil(len(exponents) / most)
        return {10.0**exponent: _power(exponent) for exponent in exponents if exponent % step == 0}

    def minor_ticks(self) -> list[float]:
        multiples = range(1, 10) if self.high - self.low < 4 else [1]
        ticks = [k * 10.0**e for e in range(math.floor(self.low), math.ceil(self.high)) for k in multiples]
        return [tick for tick in ticks if 10**self.low <= tick <= 10**self.high]


def set_log_x(axes: Axes, values: Iterable[float]) -> Decades:
    decades = Decades.around(values)
    axes.set_xscale("log")
    axes.set_xlim(10**decades.low, 10**decades.high)
    _set_ticks(axes.xaxis, decades.ticks(most=6), decades.minor_ticks())
    return decades


class ErrorAxis:
    """A vertical axis of errors. Those at rounding level, zero included, share a strip just under all the others."""

    def __init__(self, axes: Axes, errors: Iterable[float], rounding: float = ROUNDING) -> None:
        errors, self.rounding = list(errors), rounding
        ordinary = [error for error in errors if error > rounding]
        decades = Decades.around(ordinary or [1e-12, 1e-3])
        ticks = decades.ticks(most=8)
        strip = STRIP * (decades.high - decades.low) if len(ordinary) < len(errors) else 0
        self.floor = 10 ** (decades.low - 0.6 * strip)
        axes.set_yscale("log")
        axes.set_ylim(10 ** (decades.low - strip), 10**decades.high)
        if strip:
            ticks[self.floor] = "rounding"
            axes.axhspan(
                10 ** (decades.low - strip), 10 ** (decades.low - 0.2 * strip), color="#ECECEC", lw=0, zorder=0
            )
            axes.axhline(10 ** (decades.low - 0.2 * strip), color=GREY, linewidth=0.5, linestyle=(0, (4, 3)), zorder=1)
        _set_ticks(axes.yaxis, ticks, decades.minor_ticks())

    def place(self, errors: Iterable[float]) -> np.ndarray:
        return np.array([error if error > self.rounding else self.floor for error in errors])


def _set_ticks(axis: Axis, labelled: dict[float, str], minor: list[float]) -> None:
    axis.set_major_locator(FixedLocator(list(labelled)))
    axis.set_major_formatter(FixedFormatter(list(labelled.values())))
    axis.set_minor_locator(FixedLocator(minor))
    axis.set_minor_formatter(NullFormatter())
    axis.grid(visible=True)


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)
