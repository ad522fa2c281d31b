"""Figures as PGF code, which LaTeX typesets in the paper's own fonts.

matplotlib's own PGF canvas runs TeX to measure each piece of text. Here the text keeps the size that it had in the
layout, so no TeX is needed, as on most clusters.
"""

import io
from typing import Any

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_pgf import RendererPgf
from matplotlib.figure import Figure

from plots.results.tables import latex_text

_OPENING = r"""%% Use this file with \usepackage{pgf} and \input{FILE}.
\begingroup%%
\makeatletter%%
\providecommand{\mathdefault}[1]{#1}%%
\begin{pgfpicture}%%
\pgfpathrectangle{\pgfpointorigin}{\pgfqpoint{%fin}{%fin}}%%
\pgfusepath{use as bounding box, clip}%%
"""
_CLOSING = "\\end{pgfpicture}%\n\\makeatother%\n\\endgroup%\n"


class _Renderer(RendererPgf):
    def __init__(self, figure: Figure, stream: io.StringIO) -> None:
        super().__init__(figure, stream)
        self._ruler = RendererAgg(1, 1, figure.dpi)

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        return self._ruler.get_text_width_height_descent(s, prop, ismath)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        super().draw_text(gc, x, y, s if ismath else latex_text(s), prop, angle, ismath, mtext)


def pgf_of(figure: Figure) -> str:
    stream = io.StringIO()
    stream.write(_OPENING % tuple(figure.get_size_inches()))
    figure.draw(_Renderer(figure, stream))
    return stream.getvalue() + _CLOSING
