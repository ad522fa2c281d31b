"""summary.csv and queries.csv, which are made afresh from the stored cells."""

import json
import logging
import math
from collections.abc import Iterator
from statistics import fmean
from typing import Any

import pandas as pd

from bisper.system.storage import locked
from experiments.results.store import FORMAT_VERSION, Record, Store, StoredCell, standing
from plots.results.tabular import write_csv

_log = logging.getLogger(__name__)

_USUAL_PARAMETERS = ["eps", "p_f", "r_max", "samples", "landmarks"]
_SUMMARY_LEFT = [
    *("format_version", "cell", "experiment", "dataset", "dataset_title", "generated", "nodes", "edges"),
    *("algorithm", "algorithm_title", "colour", "marker", "ours", "length"),
]
_SUMMARY_RIGHT = [
    *("seed", "pair_set", "queries", "planned_queries", "mean_error", "max_error", "mean_seconds"),
    *("mean_edges_pushed", "mean_walk_steps", "prepare_seconds", "index_seconds", "index_bytes", "status", "cause"),
    *("graph_hash", "code_hash", "cpu", "host", "cells_beside", "versions", "finished"),
    *("dataset_kind", "mean_truth_bound", "max_truth_bound"),
]
_QUERIES_LEFT = ["cell", "dataset", "algorithm", "length"]
_QUERIES_RIGHT = [
    *("seed", "query", "source", "target", "estimate", "truth", "error", "error_bound", "seconds"),
    *("edges_pushed", "walk_steps", "host", "cells_beside", "timing_round", "truth_bound"),
]
_TAKEN = {*_SUMMARY_LEFT, *_SUMMARY_RIGHT, *_QUERIES_RIGHT}


def write_summaries(store: Store) -> None:
    with locked(store.cells_folder / "summary"):
        stored = store.cells()
        for cell in stored:
            if cell.damaged:
                _log.warning("%s is damaged. Run its command again to rebuild it.", cell.path)
        cells = standing(stored)
        parameters = list(dict.fromkeys([*_USUAL_PARAMETERS, *(key for cell in cells for key in _parameters(cell))]))
        queries = [row for cell in cells for row in _query_rows(cell)]
        _write(queries, [*_QUERIES_LEFT, *parameters, *_QUERIES_RIGHT], store, "queries.csv")
        _write(list(map(summary_row, cells)), [*_SUMMARY_LEFT, *parameters, *_SUMMARY_RIGHT], store, "summary.csv")


def summary_row(cell: StoredCell) -> Record:
    request, rows, attempts = cell.last("request"), cell.rows, cell.all("attempt")
    dataset, method = request["dataset"], request["method"]
    errors, bounds = [_error(row) for row in rows], [row.get("truth_bound", math.nan) for row in rows]
    return {
        **{key: cell.header[key] for key in ("nodes", "edges", "pair_set", "planned_queries", "graph_hash")},
        **_identity(cell),
        **{key: method["style"][key] for key in ("colour", "marker", "ours")},
        **{f"mean_{key}": _mean([row[key] for row in rows]) for key in ("seconds", "edges_pushed", "walk_steps")},
        **{key: cell.last("attempt").get(key) for key in ("prepare_seconds", "index_seconds", "index_bytes")},
        **{key: " + ".join(sorted({attempt[key] for attempt in attempts})) for key in ("cpu", "host", "versions")},
        "format_version": FORMAT_VERSION,
        "experiment": request["experiment"],
        "dataset_title": dataset["title"],
        "dataset_kind": dataset.get("kind", ""),
        "generated": dataset["generated"],
        "algorithm_title": method["style"]["title"],
        "code_hash": method["code_hash"],
        "queries": len(rows),
        "mean_error": _mean(errors),
        "max_error": max(errors, default=math.nan),
        "mean_truth_bound": _mean(bounds),
        "max_truth_bound": max(bounds, default=math.nan),
        "cells_beside": max((row["cells_beside"] for row in rows), default=0),
        "status": cell.status,
        "cause": cell.cause,
        "finished": (cell.stop or cell.last("query") or request)["time"],
    }


def _query_rows(cell: StoredCell) -> Iterator[Record]:
    identity = _identity(cell)
    for place, (row, (source, target)) in enumerate(zip(cell.rows, cell.header["pairs"]["labels"], strict=False)):
        yield {**row, **identity, "query": place, "source": source, "target": target, "error": _error(row)}


def _identity(cell: StoredCell) -> Record:
    request = cell.last("request")
    return {
        "cell": cell.header["cell"],
        "dataset": request["dataset"]["name"],
        "algorithm": request["method"]["name"],
        "length": request["method"]["length"],
        "seed": cell.header["seed"],
        **_parameters(cell),
    }


def _parameters(cell: StoredCell) -> Record:
    """As columns. One whose name is taken, such as `seed`, becomes `algorithm_seed`."""
    return {
        f"algorithm_{key}" if key in _TAKEN else key: json.dumps(value) if isinstance(value, list | dict) else value
        for key, value in cell.last("request")["method"]["parameters"].items()
        if key != "length"
    }


def _error(row: Record) -> float:
    # Across components both are inf, and their difference would be NaN.
    return 0.0 if row["estimate"] == row["truth"] else abs(row["estimate"] - row["truth"])


def _mean(values: list[Any]) -> float:
    return fmean(values) if values else math.nan


def _write(rows: list[Record], columns: list[str], store: Store, name: str) -> None:
    table = [[row.get(column) for column in columns] for row in rows]
    write_csv(pd.DataFrame(table, columns=columns, dtype=object), store.folder / name)
