"""Figures, tables and the report, drawn from stored results alone."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plots.api import (
        ResultFolder,
        draw_folder,
        error_vs_time,
        error_vs_work,
        load,
        max_error_vs_eps,
        query_times,
        speedups,
        total_time,
        y_vs_x,
    )

__all__ = [
    "ResultFolder",
    "draw_folder",
    "error_vs_time",
    "error_vs_work",
    "load",
    "max_error_vs_eps",
    "query_times",
    "speedups",
    "total_time",
    "y_vs_x",
]


def __getattr__(name: str) -> Any:
    """Import late, so that `bisper-plot --help` and the users of plots.tabular need not wait for matplotlib."""
    if name in __all__:
        return getattr(import_module("plots.api"), name)
    raise AttributeError(f"module 'plots' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
