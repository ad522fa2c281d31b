"""Result folders whose means are known by construction."""

import numpy as np
import pandas as pd

from plots.results.folder import Results
from plots.results.panels import panels_of
from plots.results.tabular import write_csv

PARAMETERS = ["eps", "p_f", "r_max", "samples", "landmarks", "threshold"]
DECADES = (1e-5, 1e-4, 1e-3)


def cell(algorithm, error, seconds, *, dataset="facebook", length="100", queries=20, planned=20, **columns):
    """A summary row. `errors`, `times` and `rounds` give it rows other than its means, repeated in turns."""
    return {
        "format_version": 1,
        "dataset": dataset,
        "dataset_title": dataset,
        "generated": dataset == "erdos_renyi",
        "nodes": 5000,
        "edges": 62_500,
        "algorithm": algorithm,
        "algorithm_title": algorithm,
        "colour": "",
        "marker": "",
        "ours": False,
        "length": length,
        **dict.fromkeys(PARAMETERS),
        "seed": 0,
        "pair_set": "aaaa",
        "queries": queries,
        "planned_queries": planned,
        "mean_error": error,
        "max_error": error,
        "mean_seconds": seconds,
        "mean_edges_pushed": seconds * 1e8,
        "mean_walk_steps": 0.0,
        "prepare_seconds": 0.0,
        "status": "complete" if queries == planned else "partial",
        "cause": "",
        "graph_hash": "bbbb",
        "code_hash": "cccc",
        "cpu": "A processor",
        "host": "node17",
        "versions": "numpy 2",
        "finished": "2025-01-01T00:00:00Z",
    } | columns


def curve(algorithm, slowness, errors=DECADES, **columns):
    """Cells on the line time = slowness * 1e-5 / sqrt(error), each at eps = 100 errors."""
    return [cell(algorithm, e, slowness * 1e-5 / e**0.5, **{"eps": round(100 * e, 12)} | columns) for e in errors]


def frames(cells):
    summary, rows = [], []
    for number, row in enumerate(cells):
        row = {"cell": f"{number:032x}"} | row
        errors = np.broadcast_to(row.pop("errors", row["mean_error"]), row["queries"])
        times = np.broadcast_to(row.pop("times", row["mean_seconds"]), row["queries"])
        rounds = np.broadcast_to(row.pop("rounds", [f"a/{query}" for query in range(len(times))]), len(times))
        summary.append(row)
        rows += [(row["cell"], q, "s", "t", errors[q], times[q], str(rounds[q])) for q in range(row["queries"])]
    columns = ["cell", "query", "source", "target", "error", "seconds", "timing_round"]
    return pd.DataFrame(summary), pd.DataFrame(rows, columns=columns)


def panels(cells, *, rows=True):
    summary, queries = frames(cells)
    return panels_of(Results.of("synthetic", summary, queries if rows else None))


def write_folder(folder, cells):
    summary, queries = frames(cells)
    write_csv(summary, folder / "summary.csv")
    write_csv(queries, folder / "queries.csv")
    return folder
