"""The errors and warnings that a user can act on."""


class BisperError(ValueError):
    """Bad input or an impossible request. The message names the cause and the way out."""


class PrecisionError(BisperError):
    """The requested eps is finer than rounding allows."""


class BisperWarning(UserWarning):
    """Something about how a graph was read that may change the answer."""


class Caution(str):
    """A note that may change the answer. In Python it is also issued as a BisperWarning."""

    __slots__ = ()
