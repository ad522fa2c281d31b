"""The command `bisper`."""

from bisper.cli.entry import main

__all__ = ["main"]
