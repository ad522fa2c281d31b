"""How a figure looks: our style, the user's style sheet over it, and its width."""

import logging
import math
import re
import shutil
import tempfile
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from bisper.errors import BisperError
from plots.results.decoding import decoded
from plots.results.tables import latex_text

NARROWEST, WIDEST = 2.0, 30.0  # inches
USUAL_POINTS = 8.0
_CHARACTER_WIDTH = 0.6  # of the font size, on average

# Sizes are relative to font.size, so that a style sheet which sets only that one scales all text.
_OURS = {
    "font.size": USUAL_POINTS,
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.2,
    "lines.markeredgewidth": 0.8,
    "savefig.dpi": 220,
    "text.hinting": "no_hinting",  # so that text is as wide in every file as when it was laid out
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "pgf.rcfonts": False,  # the paper's own fonts
    "svg.hashsalt": "bisper",  # so that equal results give equal files
}
# The layout is ours, since cropping would change the file's width.
_REQUIRED = {
    "savefig.bbox": "standard",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "text.parse_math": True,
}


@dataclass(frozen=True, eq=False)
class Look:
    """With `axes`, a figure of one panel is drawn there, in whatever style is in force."""

    style: Mapping[str, Any] = field(default_factory=dict)
    width: float | None = None
    axes: Axes | None = None

    @classmethod
    def of(cls, sheet: str | None, width: float | None) -> "Look":
        """Read a style sheet, or take one of matplotlib's by its name."""
        if width is not None and not NARROWEST <= width <= WIDEST:
            raise BisperError(f"--width takes inches from {NARROWEST:g} to {WIDEST:g}, such as 3.3, not {width:g}.")
        style = _read_sheet(sheet) if sheet else {}
        if style.get("text.usetex") and not shutil.which("latex"):
            raise BisperError(
                f"{sheet} sets text.usetex, and latex is not installed. Remove that, or use --format pgf."
            )
        return cls(style, width or style.get("figure.figsize", [None])[0])

    @contextmanager
    def applied(self) -> Iterator[None]:
        """The look is the same whatever the user's matplotlibrc says."""
        styles: list[Any] = [] if self.axes else ["default", _OURS, dict(self.style), _REQUIRED]
        with matplotlib.style.context(styles), warnings.catch_warnings():
            # A name in a script that the font lacks is drawn as boxes, which says as much as a warning for each letter.
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            yield


OUR_LOOK = Look()


def points_of(key: str) -> float:
    """Return the size of a kind of text, such as "legend.fontsize", in the style that is in force."""
    return FontProperties(size=matplotlib.rcParams[key]).get_size_in_points()  # type: ignore[index]


def literal(text: str, inches: float = math.inf, points: float = USUAL_POINTS) -> str:
    """Break text into lines of about `inches`, and escape it, so that a name is never read as mathematics or TeX."""
    characters = int(min(1000, max(8, 72 * inches / (_CHARACTER_WIDTH * points))))
    lines = textwrap.wrap(re.sub(r"[\x00-\x1f]", " ", text).replace(" = ", "\0=\0"), characters, break_on_hyphens=False)
    lines = [line.replace("\0", " ") for line in lines]  # no line breaks beside an equals sign
    return "\n".join(latex_text(x) if matplotlib.rcParams["text.usetex"] else x.replace("$", r"\$") for x in lines)


def _read_sheet(name: str) -> dict[str, Any]:
    if not Path(name).is_file():
        if name == "default" or name in matplotlib.style.available:
            return {str(key): value for key, value in matplotlib.style.library.get(name, {}).items()}
        raise BisperError(f"there is no style sheet {name}. Name a .mplstyle file, or a style of matplotlib's.")
    # matplotlib only logs a line that it cannot use, and a figure would then differ from the sheet in silence.
    faults: list[str] = []
    logger = logging.getLogger("matplotlib")

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            faults.append(record.getMessage().partition("You probably")[0])
        return False

    logger.addFilter(collect)
    try:
        with tempfile.TemporaryDirectory() as folder:
            # matplotlib reads only UTF-8 without a byte order mark.
            copy = Path(folder, Path(name).name)
            copy.write_bytes(decoded(Path(name).read_bytes()).encode())
            style = matplotlib.rc_params_from_file(str(copy), use_default_template=False)
    except (OSError, ValueError) as cause:
        raise BisperError(f"cannot read the style sheet {name}: {cause}. Save it as UTF-8 text.") from cause
    finally:
        logger.removeFilter(collect)
    if faults:
        fault = " ".join(faults[0].replace(str(copy), name).split())[:300]
        raise BisperError(f"matplotlib cannot use a line of the style sheet. {fault}. Correct or remove that line.")
    return {str(key): value for key, value in style.items()}
