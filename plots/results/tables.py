"""Tables as CSV, Markdown and LaTeX, and the index from which the report shows them."""

import json
import re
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
        header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in [self.header, *self.rows])
        columns = "l" + "r" * (len(self.header) - 1)
        opening = [r"\begin{table}", r"\centering\small", rf"\caption{{{_latex(self.caption)}}}"]
        body = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*opening, *body, r"\end{tabular}", r"\end{table}", ""])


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


def _latex(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(character, character) for character in " ".join(text.split()))
