"""Circuitscape's job files in, and its result files out."""

from bisper.circuitscape.jobs import run

__all__ = ["run"]
