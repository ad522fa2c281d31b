"""What a run prints: the table of its cells, or in a dry run what it would do."""

import math
from dataclasses import asdict

from experiments.datasets.download import offline
from experiments.planning.cells import Cell
from experiments.planning.methods import describe
from experiments.results.file_names import distinct_names
from experiments.results.store import Record
from experiments.results.summary import summary_row


def print_results(cells: list[Cell]) -> None:
    rows = []
    for cell, name in zip(cells, _short_names(cells), strict=True):
        stored = cell.store.read(cell.key)
        if stored.status != "new":
            row = summary_row(stored)
            figures = [_figure(row["mean_error"]), _figure(row["max_error"]), _figure(1e3 * row["mean_seconds"])]
            # A program's cause says what it was doing when its budget ran out.
            has_more_to_say = stored.status == "failed" or ": " in stored.cause
            status = f"{stored.status}: {stored.cause}" if has_more_to_say else stored.status
            rows.append([*name, f"{row['queries']}/{row['planned_queries']}", *figures, status])
    _print_table(["dataset", "pairs", "algorithm", "queries", "mean error", "max error", "mean ms", "status"], rows)


def print_plan(cells: list[Cell], downloads: dict[str, str]) -> None:
    rows = []
    for cell, name in zip(cells, _short_names(cells), strict=True):
        stored = cell.store.read(cell.key)
        action = "keep" if not cell.seconds_to_spend(stored) else "continue" if stored.rows else "run"
        rows.append([*name, f"{len(stored.rows)}/{len(cell.workload.pairs)}", stored.status, action])
    _print_table(["dataset", "pairs", "algorithm", "stored", "status", "action"], rows)
    print(f"{sum(row[-1] != 'keep' for row in rows)} of {len(rows)} cells would run.")
    for title, source in downloads.items():
        verdict = "BISPER_OFFLINE forbids downloading it from" if offline() else "A run would download it from"
        print(f"{title} is not on disk, so its cells are not listed. {verdict} {source}")


def _short_names(cells: list[Cell]) -> list[list[str]]:
    """Dataset, pairs and algorithm, with only those parameters that tell an algorithm's cells apart."""
    settings = [{**cell.method.parameters, "seed": cell.seed} for cell in cells]
    names = []
    for cell, setting, files in zip(cells, settings, distinct_names(list(map(_files, cells))), strict=True):
        peers = [other for peer, other in zip(cells, settings, strict=True) if peer.method.name == cell.method.name]
        shown = {key: value for key, value in setting.items() if any(peer.get(key) != value for peer in peers)}
        names.append([*files, describe(cell.method.name, shown)])
    return names


def _files(cell: Cell) -> tuple[Record, str, str]:
    workload = cell.workload
    request = {"dataset": asdict(workload.dataset), "pairs_name": workload.pairs_name, "config": cell.config}
    return request, workload.graph_hash, workload.pairs.digest


def _figure(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3g}"


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in [header, *rows]:
        print("  ".join([*map(str.ljust, row[:-1], widths), row[-1]]))
