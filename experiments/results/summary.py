"""summary.csv and queries.csv, which are made afresh from the stored cells."""

import json
import logging
import math
from collections.abc import Iterator
from statistics import fmean
from typing import Any

import pandas as pd

from bisper.system.storage import locked
from experiments.results.file_names import distinct_names, pairs_name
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
    *("pairs_name", "mean_relative_error", "peak_bytes", "infinite_pairs", "finite_for_infinite"),
    *("self_timed", "mean_wall_seconds", "cores_used", "git_commit", "git_dirty", "dataset_parameters"),
]
_QUERIES_LEFT = ["cell", "dataset", "algorithm", "length"]
_QUERIES_RIGHT = [
    *("seed", "query", "source", "target", "estimate", "truth", "error", "error_bound", "seconds"),
    *("edges_pushed", "walk_steps", "host", "cells_beside", "timing_round", "truth_bound"),
    *("pairs_name", "wall_seconds"),
]
_TAKEN = {*_SUMMARY_LEFT, *_SUMMARY_RIGHT, *_QUERIES_RIGHT}
_LEAST_SECONDS_FOR_CORES = 0.1  # the system counts processor time in hundredths of a second


def write_summaries(store: Store) -> None:
    with locked(store.cells_folder / "summary"):
        stored = store.cells()
        for cell in stored:
            if cell.damaged:
                _log.warning("%s is damaged. Run its command again to rebuild it.", cell.path)
        cells = standing(stored)
        parameters = list(dict.fromkeys([*_USUAL_PARAMETERS, *(key for cell in cells for key in _parameters(cell))]))
        names = distinct_names([(c.last("request"), c.header["graph_hash"], c.header["pair_set"]) for c in cells])
        summary, queries = [], []
        for cell, (title, pairs) in zip(cells, names, strict=True):
            summary.append(summary_row(cell) | {"dataset_title": title, "pairs_name": pairs})
            queries += [row | {"pairs_name": pairs} for row in _query_rows(cell)]
        _write(queries, [*_QUERIES_LEFT, *parameters, *_QUERIES_RIGHT], store, "queries.csv")
        _write(summary, [*_SUMMARY_LEFT, *parameters, *_SUMMARY_RIGHT], store, "summary.csv")


def summary_row(cell: StoredCell) -> Record:
    request, attempts, usages = cell.last("request"), cell.all("attempt"), cell.all("usage")
    # No path joins the ends of the other pairs. They are answered at once, and have no error to average.
    rows, infinite = ([row for row in cell.rows if math.isfinite(row["truth"]) == kept] for kept in (True, False))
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
        **{key: cell.last("attempt").get(key) for key in ("git_commit", "git_dirty")},
        "dataset_parameters": _dataset_parameters(dataset),
        "code_hash": " + ".join(cell.code_hashes),
        "queries": len(cell.rows),
        "infinite_pairs": len(infinite),
        "finite_for_infinite": sum(row["estimate"] != row["truth"] for row in infinite),
        "mean_relative_error": _mean([_error(row) / abs(row["truth"]) for row in rows if row["truth"]]),
        "peak_bytes": max(
            (record["peak_bytes"] for record in attempts + usages if "peak_bytes" in record), default=None
        ),
        "self_timed": any("wall_seconds" in row for row in cell.rows),
        "mean_wall_seconds": _mean([row.get("wall_seconds", row["seconds"]) for row in rows]),
        "cores_used": _cores_used(usages),
        "mean_error": _mean(errors),
        "max_error": max(errors, default=math.nan),
        "mean_truth_bound": _mean(bounds),
        "max_truth_bound": max(bounds, default=math.nan),
        "cells_beside": max((row["cells_beside"] for row in cell.rows), default=0),
        "status": cell.status,
        "cause": cell.cause,
        "finished": (cell.stop or cell.last("query") or request)["time"],
    }


def _query_rows(cell: StoredCell) -> Iterator[Record]:
    identity = _identity(cell)
    for place, (row, (source, target)) in enumerate(zip(cell.rows, cell.header["pairs"]["labels"], strict=False)):
        pair = {"query": place, "source": source, "target": target}
        yield {"wall_seconds": row["seconds"], **row, **identity, **pair, "error": _error(row)}


def _identity(cell: StoredCell) -> Record:
    request = cell.last("request")
    return {
        "cell": cell.header["cell"],
        "dataset": request["dataset"]["name"],
        "algorithm": request["method"]["name"],
        "length": request["method"]["length"],
        "seed": cell.header["seed"],
        "pairs_name": pairs_name(request),
        **_parameters(cell),
    }


def _dataset_parameters(dataset: Record) -> str:
    """A generator's arguments tell which graphs belong to one curve over the graph's size."""
    arguments = {key: value for key, value in dataset["config"].items() if key != "_target_" and value is not None}
    return json.dumps(arguments) if dataset["generated"] else ""


def _cores_used(usages: list[Record]) -> float:
    """Divide a program's processor time by the time that the harness waited for its answers."""
    waited = sum(usage.get("waited_seconds", 0) for usage in usages)
    used = sum(usage.get("processor_seconds", 0) for usage in usages)
    return used / max(waited, _LEAST_SECONDS_FOR_CORES) if max(used, waited) >= _LEAST_SECONDS_FOR_CORES else math.nan


def _parameters(cell: StoredCell) -> Record:
    """As columns. One whose name is taken, such as `seed`, becomes `algorithm_seed`. So does an `eps` that is text."""

    def column(key: str, value: Any) -> str:
        return f"algorithm_{key}" if key in _TAKEN or (key == "eps" and isinstance(value, str | list)) else key

    return {
        column(key, value): json.dumps(value) if isinstance(value, list | dict) else value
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
