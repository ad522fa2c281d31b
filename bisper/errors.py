"""The errors and warnings that a user can act on."""

import sys
import warnings
from pathlib import Path

from bisper.messages import Message


class BisperError(ValueError):
    """Bad input or an impossible request. The message names the cause and the way out."""


class PrecisionError(BisperError):
    """The requested eps is finer than rounding allows."""


class BisperWarning(UserWarning):
    """A graph was read in a way that may change the answer, or a call fell short of its default accuracy."""


class Caution(Message):
    """A note that may change the answer. In Python it is also issued as a BisperWarning."""


def warn(message: str) -> None:
    """Issue a BisperWarning that points at the user's own line."""
    frame, level = sys._getframe(), 1
    package, helpers = Path(__file__).parent, ("contextlib", "functools")
    while frame.f_back and (
        Path(frame.f_code.co_filename).is_relative_to(package) or frame.f_globals.get("__name__") in helpers
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BisperWarning, stacklevel=level)
