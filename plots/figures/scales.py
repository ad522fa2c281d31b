"""The scales of axes, and the strip beneath a logarithmic one in which errors at rounding level are drawn."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullFormatter

from plots.figures.look import literal, points_of
from plots.figures.sheet import grey
from plots.results.folder import ROUNDING
from plots.results.wording import rounded

STRIP = 0.13  # the strip's height, as a share of the axis above it
_LEAST_RATIO_FOR_LOGS = 10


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
        first = 0 if sum(exponent % step == 0 for exponent in exponents) > 1 else exponents[0]
        return {10.0**e: rf"$\mathdefault{{10^{{{e}}}}}$" for e in exponents if (e - first) % step == 0}

    def minor_ticks(self) -> list[float]:
        multiples = range(1, 10) if self.high - self.low < 4 else [1]
        ticks = [k * 10.0**e for e in range(math.floor(self.low), math.ceil(self.high)) for k in multiples]
        return [tick for tick in ticks if 10**self.low <= tick <= 10**self.high]


def set_log_x(axes: Axes, values: Iterable[float]) -> Decades:
    return _set_log(axes.xaxis, Decades.around(values))


def set_scale(axis: Axis, values: Iterable[float]) -> None:
    """The scale is logarithmic if all values are positive and span a decade, and else linear."""
    distinct = np.unique(list(values))
    if len(distinct) and 0 < _LEAST_RATIO_FOR_LOGS * distinct[0] <= distinct[-1]:
        _set_log(axis, Decades.around(distinct))
        # The values of a short sweep, such as 1, 4 and 16, say more than the powers of ten between them.
        is_short = _are_round(distinct) and len(distinct) > 2 and distinct[-1] < 1e4
        if is_short and np.diff(np.log(distinct)).min() > np.log(distinct[-1] / distinct[0]) / _most_labels(axis):
            _set_ticks(axis, {value: rounded(value, 4) for value in distinct}, [])
        return
    axis.set_major_locator(MaxNLocator(max(2, _most_labels(axis) - 1), integer=_are_round(distinct), min_n_ticks=1))


def set_categories(axis: Axis, names: Sequence[str]) -> None:
    inches, points = _inches(axis) / len(names), points_of("xtick.labelsize")
    _set_ticks(axis, {place: literal(name) for place, name in enumerate(names)}, [])
    if max(map(len, names)) * 0.6 * points > 72 * inches:
        for label in axis.get_majorticklabels():
            label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
    axis.axes.set_xlim(-0.5, len(names) - 0.5)


class VerticalAxis:
    """The vertical axis of a column that is no error."""

    rounding = -math.inf

    def __init__(self, axes: Axes, values: Iterable[float]) -> None:
        set_scale(axes.yaxis, values)

    def place(self, values: Iterable[float]) -> np.ndarray:
        return np.array(list(values), float)


class ErrorAxis(VerticalAxis):
    """A vertical axis of errors. Those at rounding level, zero included, share a strip just under all the others."""

    def __init__(self, axes: Axes, errors: Iterable[float], rounding: float = ROUNDING) -> None:
        errors, self.rounding = list(errors), rounding
        ordinary = [error for error in errors if error > rounding]
        decades = _set_log(axes.yaxis, Decades.around(ordinary or [1e-12, 1e-3]))
        strip = STRIP * (decades.high - decades.low) if len(ordinary) < len(errors) else 0
        self.floor = 10 ** (decades.low - 0.6 * strip)
        if strip:
            bottom, top = 10 ** (decades.low - strip), 10 ** (decades.low - 0.2 * strip)
            axes.set_ylim(bottom=bottom)
            axes.axhspan(bottom, top, color="#ECECEC", lw=0, zorder=0)
            axes.axhline(top, color=grey(), linewidth=0.5, linestyle=(0, (4, 3)), zorder=1)
            ticks = decades.ticks(_most_labels(axes.yaxis)) | {self.floor: "rounding"}
            _set_ticks(axes.yaxis, ticks, decades.minor_ticks())

    def place(self, values: Iterable[float]) -> np.ndarray:
        return np.array([error if error > self.rounding else self.floor for error in values])


def _set_log(axis: Axis, decades: Decades) -> Decades:
    name = "x" if axis is axis.axes.xaxis else "y"
    axis.axes.set(**{f"{name}scale": "log", f"{name}lim": (10**decades.low, 10**decades.high)})
    _set_ticks(axis, decades.ticks(_most_labels(axis)), decades.minor_ticks())
    return decades


def _inches(axis: Axis) -> float:
    box = axis.axes.get_window_extent()
    return (box.width if axis is axis.axes.xaxis else box.height) / axis.axes.figure.dpi


def _most_labels(axis: Axis) -> int:
    key, spacing, most = ("xtick.labelsize", 3.2, 7) if axis is axis.axes.xaxis else ("ytick.labelsize", 1.9, 8)
    return int(np.clip(72 * _inches(axis) / (spacing * points_of(key)), 2, most))


def _are_round(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())


def _set_ticks(axis: Axis, labelled: dict[float, str], minor: list[float]) -> None:
    axis.set_major_locator(FixedLocator(list(labelled)))
    axis.set_major_formatter(FixedFormatter(list(labelled.values())))
    axis.set_minor_locator(FixedLocator(minor))
    axis.set_minor_formatter(NullFormatter())
