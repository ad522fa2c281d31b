"""The errors that a user can act on."""


class BisperError(ValueError):
    """Bad input or an impossible request. The message names the cause and the way out."""
