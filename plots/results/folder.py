"""A result folder in memory, and its slim copy."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from bisper.errors import BisperError
from plots.results.left_out import no_rows, read_left_out, write_left_out
from plots.results.tabular import read_csv, write_csv

FORMAT_VERSION = 1
ROUNDING = 1e-13  # errors up to this are the rounding of doubles, in the estimate or in the truth

SUMMARY, QUERIES, SLIM_QUERIES = "summary.csv", "queries.csv", "queries.csv.gz"
_REQUIRED_OF_QUERIES = ["cell", "query", "error", "seconds"]
QUERY_COLUMNS = [*_REQUIRED_OF_QUERIES, "timing_round"]

ERRORS = ("mean_error", "max_error", "mean_relative_error")
# Columns that only the tables in memory have. VERSION names a cell's folder where two are compared.
VERSION = "compared_run"
INTERNAL = (
    *(VERSION, "is_subject", "setting", "work", "preparation"),
    *("point", "is_telling", "repeats", "family", "shown"),
)

_REQUIRED = ["dataset", "algorithm", "queries", "mean_error", "max_error", "mean_seconds", "status"]
_TEXTS = [
    *("cell", "experiment", "dataset_title", "dataset_kind", "algorithm_title", "colour", "marker", "length"),
    *("pair_set", "cause", "pairs_name", "dataset_parameters", VERSION),
]
_PROVENANCE = ["graph_hash", "code_hash", "cpu", "versions", "finished", "git_commit"]
_FLAGS = ["generated", "ours", "is_subject", "self_timed", "git_dirty"]
_NUMBERS = [
    *("nodes", "edges", "eps", "queries", "planned_queries", "mean_error", "max_error", "mean_seconds"),
    *("mean_edges_pushed", "mean_walk_steps", "prepare_seconds", "index_seconds", "index_bytes"),
    *("mean_truth_bound", "max_truth_bound", "mean_relative_error", "peak_bytes", "infinite_pairs"),
    *("finite_for_infinite", "mean_wall_seconds", "cores_used", "seed"),
]
_USUAL_PARAMETERS = ["eps", "r_max", "samples", "landmarks", "p_f"]

_REWRITE = "Undo any edits, or repeat the bisper-run command, which writes the tables again."

_FOLDERS_OF_A_PATH = re.compile(r"""(?<![\w.])(?:[A-Za-z]:|~|\.\.?)?[/\\](?:[^/\\:,;'"\n]*[^/\\:,;'"\s][/\\])+""")


@dataclass(frozen=True, eq=False)
class Results:
    """A row per cell, and a row per query where the folder has them."""

    name: str
    cells: pd.DataFrame
    queries: pd.DataFrame
    parameters: tuple[str, ...]  # the columns that tell a method's cells apart, those worth a curve first
    left_out: pd.DataFrame = field(default_factory=no_rows)
    subject: str = ""  # the method that speed-ups are about

    @classmethod
    def of(cls, name: str, summary: pd.DataFrame, queries: pd.DataFrame | None = None) -> "Results":
        rows = _query_columns(pd.DataFrame() if queries is None else queries)
        summary = summary.rename(columns=column_of)
        return cls(name, _completed(summary.reset_index(drop=True)), rows, _parameters(list(summary.columns)))


def column_of(name: str) -> str:
    """Return the name that a column of the summary has in memory, where a parameter's name may be taken."""
    return f"algorithm_{name}" if name in INTERNAL else name


def read_folder(folder: Path, *, rows: bool = True) -> Results:
    """Read a full result folder, a slim copy, or a summary alone."""
    results = Results.of(folder.resolve().name, read_summary(folder), read_queries(folder) if rows else None)
    return replace(results, left_out=read_left_out(folder))


def write_slim_copy(folder: Path, destination: Path) -> list[Path]:
    """Copy what the figures and the report need, without host names or paths."""
    if destination.resolve() == folder.resolve() or (destination / QUERIES).exists():
        raise BisperError(f"{destination} holds results that the export would overwrite. Export to another folder.")
    summary, queries, left_out = read_summary(folder), read_queries(folder), read_left_out(folder)
    # Written even when empty, so that an earlier export's rows cannot outlive their summary.
    write_csv(_query_columns(queries), destination / SLIM_QUERIES)
    write_csv(_anonymous(summary), destination / SUMMARY)
    return [destination / SUMMARY, destination / SLIM_QUERIES, *write_left_out(_anonymous(left_out), destination)]


def read_summary(folder: Path) -> pd.DataFrame:
    path = folder / SUMMARY
    if not path.is_file():
        raise BisperError(f"there is no {SUMMARY} in {folder}. Name a folder that bisper-run wrote (its out=DIR).")
    summary = read_csv(path)
    _check_columns(summary, path, required=_REQUIRED, numeric=[*_NUMBERS, "format_version"])
    _check_flags_and_counts(summary, path)
    if "format_version" in summary and (summary["format_version"] > FORMAT_VERSION).any():
        raise BisperError(f"{path} has a format newer than version {FORMAT_VERSION}. Upgrade bisper to read it.")
    if summary.empty:
        raise BisperError(f"{path} holds no results yet. Run an experiment into {folder} first.")
    return summary


def read_queries(folder: Path) -> pd.DataFrame:
    """Return no rows for a folder that has only its summary."""
    for path in (folder / QUERIES, folder / SLIM_QUERIES):
        if path.is_file():
            queries = read_csv(path)
            _check_columns(queries, path, required=_REQUIRED_OF_QUERIES, numeric=_REQUIRED_OF_QUERIES[1:])
            return queries.drop_duplicates(["cell", "query"], keep="last")
    return pd.DataFrame(columns=QUERY_COLUMNS)


def _query_columns(queries: pd.DataFrame) -> pd.DataFrame:
    """Pairs with an infinite truth are left out, as they are in the means. Rows of release 0.1.0 have no round."""
    rows = (queries[queries["truth"] != math.inf] if "truth" in queries else queries).reindex(columns=QUERY_COLUMNS)
    return rows.assign(timing_round=rows["timing_round"].astype(object).fillna("").astype(str))


def _check_columns(frame: pd.DataFrame, path: Path, required: list[str], numeric: list[str]) -> None:
    if missing := [name for name in required if name not in frame]:
        raise BisperError(f"{path} has no column {', '.join(missing)} in its first line. {_REWRITE}")
    for name in frame.columns.intersection(numeric):
        if not frame.empty and not pd.api.types.is_numeric_dtype(frame[name]):
            texts = frame[name].astype(str)
            text = next(iter(texts[pd.to_numeric(texts, errors="coerce").isna() & (texts != "")]), texts.iloc[0])
            raise BisperError(f"{path} has text in its column {name}, such as {text!r}, and not numbers. {_REWRITE}")


def _check_flags_and_counts(summary: pd.DataFrame, path: Path) -> None:
    """Refuse what a spreadsheet in another language writes, such as WAHR for True, or 4.039 for 4039."""
    for name in summary.columns.intersection(_FLAGS):
        for value in summary[name].dropna().astype(str).unique():
            if value.strip().lower() not in ("true", "false", ""):
                raise BisperError(f"{path} has {value!r} in its column {name}, and not True or False. {_REWRITE}")
    for name in summary.columns.intersection(["nodes", "edges", "queries", "planned_queries", "peak_bytes"]):
        for value in summary[name].dropna().unique():
            if value % 1:
                raise BisperError(f"{path} has {value} in its column {name}, and not a whole number. {_REWRITE}")


def _completed(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary with every optional column present, so that no reader has to ask."""
    optional = [*_TEXTS, *_PROVENANCE, *_FLAGS, *_NUMBERS]
    cells = summary.reindex(columns=summary.columns.union(optional, sort=False)).copy()
    for name in [*_TEXTS, *_PROVENANCE]:
        cells[name] = cells[name].astype(object).fillna("").astype(str)
    for name in _FLAGS:
        cells[name] = cells[name].astype(str).str.strip().str.lower() == "true"
    for name in ("dataset", "algorithm"):
        cells[f"{name}_title"] = cells[f"{name}_title"].where(cells[f"{name}_title"] != "", cells[name])
    cells[_NUMBERS] = cells[_NUMBERS].astype(float)
    cells["planned_queries"] = cells["planned_queries"].fillna(cells["queries"])
    # A cached index is quick to prepare, and still had to be built once.
    preparation = cells[["prepare_seconds", "index_seconds"]].max(axis=1)
    # A program's start includes reading the graph, for which no other method is charged.
    is_reported = cells["self_timed"] & cells["index_seconds"].notna()
    return cells.assign(
        preparation=preparation.mask(is_reported, cells["index_seconds"]),
        work=cells["mean_edges_pushed"].fillna(0) + cells["mean_walk_steps"].fillna(0),
        mean_degree=cells.get("mean_degree", 2 * cells["edges"] / cells["nodes"]),
    )


def _parameters(columns: list[str]) -> tuple[str, ...]:
    """A summary keeps the parameters of all its methods between `length` and `seed`."""
    stored = columns[columns.index("length") + 1 : columns.index("seed")] if {"length", "seed"} <= {*columns} else []
    return tuple(name for name in dict.fromkeys([*_USUAL_PARAMETERS, *stored, "seed"]) if name in columns)


def _anonymous(summary: pd.DataFrame) -> pd.DataFrame:
    hosts = set(re.findall(r"[\w.-]+", " ".join(summary["host"]))) if "host" in summary else set()
    slim = summary.drop(columns="host", errors="ignore")
    for name in slim.columns:
        if pd.api.types.is_string_dtype(slim[name]):
            slim[name] = [_FOLDERS_OF_A_PATH.sub("", text) for text in slim[name]]
    if "cause" in slim:
        for host in sorted(hosts, key=len, reverse=True):
            slim["cause"] = slim["cause"].str.replace(rf"\b{re.escape(host)}\b", "(host)", regex=True)
    return slim
