"""The options that settle how a graph is read."""

from dataclasses import dataclass
from numbers import Integral

from bisper.building.edges import Rules, require_choice
from bisper.errors import BisperError
from bisper.messages import option

# In the order in which they are tried. "space" is any run of blanks.
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
# The options that only some inputs have a use for.
COLUMNS = ("source", "target", "weight")
RASTER = ("neighbours", "mean", "classes")
ATTRIBUTES = ("weight", "node_label")

Column = str | int  # a name, or a number from 1
Classes = tuple[tuple[float, float], ...]  # cell values in ascending order, each with its resistance


@dataclass(frozen=True)
class Options:
    weights: str | None = None
    repeats: str | None = None
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None
    node_label: str | None = None
    neighbours: int | None = None
    mean: str | None = None
    classes: Classes | None = None

    def __post_init__(self) -> None:
        Rules(self.weights, self.repeats)
        if self.separator is not None and not (
            isinstance(self.separator, str) and len(self.mark) == 1 and self.mark not in '"\r\n\0'
        ):
            choices = f"one character other than a quote or a line end, or one of {', '.join(SEPARATORS)}"
            raise BisperError(option(separator=None) + f" must be {choices}, not {self.separator!r}")
        if not isinstance(self.header, bool | None):
            raise BisperError(f"header must be True, False or None, not {self.header!r}")
        for name in (*COLUMNS, "node_label"):
            if isinstance(value := getattr(self, name), bool) or not isinstance(value, str | Integral | None):
                raise BisperError(option(**{name: None}) + f" takes a name or a number, not {type(value).__name__}")
        if not isinstance(self.neighbours, Integral | None) or self.neighbours not in (None, 4, 8):
            raise BisperError(option(neighbours=None) + f" must be 4 or 8, not {self.neighbours!r}")
        require_choice("mean", self.mean, ("resistance", "conductance"))
        if self.classes is not None and self.weights == "conductance":
            raise BisperError("a table of classes gives resistances, so leave out " + option(weights="conductance"))
        try:
            b"a".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, TypeError, ValueError):
            raise BisperError(
                option(encoding=str(self.encoding)) + " is unknown. Use a name such as cp1250 or utf-16"
            ) from None

    @property
    def rules(self) -> Rules:
        return Rules(self.weights, self.repeats)

    @property
    def mark(self) -> str:
        """Return the character that the user has named as the separator, or "" if none."""
        return "\t" if self.separator == r"\t" else SEPARATORS.get(self.separator or "", self.separator or "")

    @property
    def columns(self) -> list[str]:
        """Return the columns that the user has named."""
        return [str(column) for column in (self.source, self.target, self.weight) if column is not None]

    @property
    def asks_for_weights(self) -> bool:
        return self.weights in ("conductance", "resistance")

    def require_only(self, usable: tuple[str, ...], kind: str) -> None:
        """What is named is used, or the input is refused."""
        for name in (*COLUMNS, "node_label", *RASTER):
            if name not in usable and getattr(self, name) is not None:
                raster = ", or if this is a raster, start it with `ncols N` and `nrows N`" * (name in RASTER)
                raise BisperError(option(**{name: None}) + f" does not apply to {kind}. Leave it out{raster}")
