"""The errors that a user can act on."""


class BisperError(ValueError):
    """Bad input or an impossible request. The message names the cause and the way out."""


class PrecisionError(BisperError):
    """The requested eps is finer than rounding allows."""
