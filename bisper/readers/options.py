"""The options that settle how a file is read."""

from dataclasses import dataclass, field

from bisper.building.edges import Rules, require_choice
from bisper.errors import BisperError

FORMATS = ("edges", "mtx", "metis", "dimacs", "npz", "bin", "graphml", "gml")
# In the order in which they are tried. "space" is any run of blanks.
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class Options:
    rules: Rules = field(default_factory=Rules)
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        require_choice("--format", self.format, FORMATS)
        if self.separator not in SEPARATORS.values():
            require_choice("--separator", self.separator, SEPARATORS)
        if not isinstance(self.header, bool | None):
            raise BisperError(f"header must be True, False or None, not {self.header!r}")
        try:
            b"a".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, TypeError, ValueError):
            raise BisperError(f"--encoding {self.encoding!r} is unknown. Use a name such as cp1250 or utf-16") from None
