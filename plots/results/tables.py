"""Tables as CSV, Markdown and LaTeX, and the index from which the report shows them."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bisper.errors import BisperError
from bisper.system.storage import write_text
from plots.results.tabular import write_csv

INDEX = "tables.json"
FORMAT_VERSION = 1
NOT_RUN = "not run"
TABLE_FORMATS = (".csv", ".md", ".tex")

# In points: the least usual column and page of a two-column paper, and the gap between a table's columns.
_COLUMN, _PAGE, _GAP = 228, 468, 12
_LONGEST_HEADER_LINE, _LONGEST_FIRST_COLUMN = 16, 34  # characters

_LATEX_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line break, LaTeX would take these for its arguments.
    "[": "{[}",
    "*": "{*}",
    # pdflatex knows these as mathematics only.
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "--",
    "\N{NO-BREAK SPACE}": "~",
}


@dataclass(frozen=True)
class Table:
    """A table as it is shown: text only."""

    caption: str
    header: list[str]
    rows: list[list[str]]

    def markdown(self) -> str:
        header, *rows = ([_markdown(text) for text in row] for row in [self.header, *self.rows])
        rule = [":--", *["--:"] * (len(header) - 1)]
        return "\n".join(
            [_markdown(self.caption), "", *(f"| {' | '.join(row)} |" for row in [header, rule, *rows]), ""]
        )

    def latex(self) -> str:
        """A table environment for the booktabs package."""
        header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in [self.header, *self.rows])
        columns = "l" + "r" * (len(self.header) - 1)
        opening = [r"\begin{table}", r"\centering\small", rf"\caption{{{latex_text(self.caption)}}}"]
        body = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*opening, *body, r"\end{tabular}", r"\end{table}", ""])

    def latex_for_two_columns(self) -> str:
        """As `latex`, made to fit a two-column paper.

        If a column is too narrow, intervals go under their figures. If it still is, the table spans the page, in as
        many blocks as that needs.
        """
        header = [_lines(text, _LONGEST_HEADER_LINE) for text in self.header]
        for is_stacked in (False, True, False):
            rows = [
                [
                    _lines(first, _LONGEST_FIRST_COLUMN),
                    *(re.split(r" (?=\[)", t) if is_stacked else [t] for t in others),
                ]
                for first, *others in self.rows
            ]
            columns = zip(header, *rows, strict=True)
            widths = [_GAP + max(_points(line) for lines in column for line in lines) for column in columns]
            if sum(widths) <= _COLUMN:
                break
        blocks: list[list[int]] = [[0]]
        for place in range(1, len(widths)):
            if len(blocks[-1]) > 1 and sum(widths[other] for other in blocks[-1]) + widths[place] > _PAGE:
                blocks.append([0])
            blocks[-1].append(place)
        environment = "table" if sum(widths) <= _COLUMN else "table*"
        opening = [r"% Needs \usepackage{booktabs}.", rf"\begin{{{environment}}}", r"\centering\small"]
        tabulars = "\n\\par\\medskip\n".join(_tabular([header, *rows], block) for block in blocks)
        return "\n".join(
            [*opening, rf"\caption{{{latex_text(self.caption)}}}\smallskip", tabulars, rf"\end{{{environment}}}", ""]
        )


@dataclass(frozen=True)
class Measurements:
    """A table as it is computed. None stands for a value that was not run."""

    name: str
    caption: str
    formats: Mapping[str, str]  # a format specification for each column, in order
    rows: Sequence[Sequence[Any]]

    def shown(self) -> Table:
        specifications = list(self.formats.values())
        rows = [
            [NOT_RUN if value is None else format(value, spec) for value, spec in zip(row, specifications, strict=True)]
            for row in self.rows
        ]
        return Table(self.caption, list(self.formats), rows)


def write_tables(tables: Sequence[Measurements], folder: Path) -> list[Path]:
    paths = []
    for table in tables:
        csv, markdown, latex = (folder / f"{table.name}.{kind}" for kind in ("csv", "md", "tex"))
        values = [[NOT_RUN if value is None else value for value in row] for row in table.rows]
        write_csv(pd.DataFrame(values, columns=list(table.formats), dtype=object), csv)
        write_text(markdown, table.shown().markdown())
        write_text(latex, table.shown().latex())
        paths += [csv, markdown, latex]
    index = {"format_version": FORMAT_VERSION, "tables": [asdict(table.shown()) for table in tables]}
    write_text(folder / INDEX, json.dumps(index, indent=1, ensure_ascii=False) + "\n")
    return [*paths, folder / INDEX]


def write_table(values: pd.DataFrame, shown: Table, path: Path) -> Path:
    """Write the values as CSV, or the table that shows them as Markdown or LaTeX, by the path's suffix."""
    if (kind := path.suffix.lower()) == ".csv":
        write_csv(values, path)
    else:
        write_text(path, shown.markdown() if kind == ".md" else shown.latex_for_two_columns())
    return path


def read_tables(folder: Path) -> list[Table]:
    path, way_out = folder / INDEX, f"Write it with `python -m experiments.tables --out {folder}`."
    try:
        index = json.loads(path.read_bytes())
        version, tables = index["format_version"], index["tables"]
        if version == FORMAT_VERSION:
            return [Table(**table) for table in tables]
    except OSError as cause:
        raise BisperError(f"cannot read {path}: {cause.strerror}. {way_out}") from cause
    except (ValueError, KeyError, TypeError) as cause:
        raise BisperError(f"{path} is damaged. {way_out}") from cause
    raise BisperError(f"{path} has format version {version}, not {FORMAT_VERSION}. {way_out}")


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def latex_text(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(character, character) for character in re.sub(r"[ \t-\r]+", " ", text.strip()))


def _points(text: str) -> float:
    """Estimate the width of text in small type."""
    return sum(
        3.0 if c in " .,:;()[]'fijlrt" else 7.2 if c.isupper() or c in "mw=" or not c.isascii() else 4.8 for c in text
    )


def _lines(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False) or [""]


def _tabular(rows: list[list[list[str]]], columns: list[int]) -> str:
    """Each entry is a list of lines. The first row is the header."""

    def entry(lines: list[str], side: str, anchor: str) -> str:
        text = r" \\ ".join(map(latex_text, lines))
        return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if len(lines) > 1 else text

    header, *body = (
        " & ".join(entry(row[at], "r" if at else "l", "t" if number else "b") for at in columns) + r" \\"
        for number, row in enumerate(rows)
    )
    opening = rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}"
    return "\n".join([opening, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"])
