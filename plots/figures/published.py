"""The authors' published measurements (their .out files), redrawn and set beside ours."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from omegaconf import OmegaConf

from bisper.errors import BisperError
from plots.figures.files import Drawing
from plots.figures.look import OUR_LOOK, Look
from plots.figures.views import error_vs_time
from plots.results.decoding import decoded
from plots.results.folder import Results
from plots.results.panels import Panel, panels_of
from plots.results.paper import DATASETS, EXPERIMENTS, METHODS, RANDOM_GRAPH

AUTHORS_CPU = "Intel Xeon Silver 4114 (published, C++)"
SOURCE = "Published by Cui, Wang and Wei (KDD 2025): their C++ program, timed on their machine."

_DATASET_NAMES = {title: name for name, title in DATASETS.items()} | {"ER": RANDOM_GRAPH, "synthetic": RANDOM_GRAPH}
_METHOD_NAMES = {title: name for name, title in METHODS.items()}
_RANDOM_GRAPH_SIZE = {"nodes": 5000, "edges": 62_619}


def read_published(folder: Path) -> Results:
    """Every run in a folder of .out files: one run a line, as tab-separated key:value fields."""
    rows = [row for path in sorted(folder.glob("*.out")) for row in _read_runs(path)]
    if not rows:
        raise BisperError(f"there is no .out file with runs in {folder}. Name the folder of the authors' results.")
    rows.sort(key=lambda row: (_place(row["dataset"], DATASETS), _place(row["algorithm"], METHODS)))
    return Results.of("published", pd.DataFrame(rows))


def paper_figures(published: Results, look: Look = OUR_LOOK) -> list[Drawing]:
    """The paper's three figures, from its own numbers."""
    order = list(DATASETS)
    panels = panels_of(published)
    drawings = []
    for experiment in EXPERIMENTS:
        if chosen := sorted(filter(experiment.covers, panels), key=lambda panel: order.index(panel.first["dataset"])):
            drawing = error_vs_time(chosen, look, note=SOURCE)
            caption = f"{experiment.title}, redrawn from the published numbers."
            drawings.append(replace(drawing, name=f"published_{experiment.name}", caption=caption))
    return drawings


def beside_published(results: Results, published: Results, look: Look = OUR_LOOK) -> list[Drawing]:
    """Our panels, each with the paper's panel of the same setting to its right. Empty if there is no such pair."""
    pairs = [
        (replace(ours, title=f"Measured: {ours.title}"), replace(theirs, title=f"Published: {theirs.title}"))
        for ours in panels_of(results)
        for theirs in panels_of(published)
        if _same_setting(ours, theirs)
    ]
    if not pairs:
        return []
    note = "Left, these runs; right, the authors' C++ on another machine. Compare errors and shapes across, not times."
    drawing = error_vs_time([panel for pair in pairs for panel in pair], look, in_pairs=True, note=note)
    return [replace(drawing, name="beside_published", caption="Our curves beside the published ones.")]


def _same_setting(ours: Panel, theirs: Panel) -> bool:
    same_graph = ours.first["dataset"] == theirs.first["dataset"]
    return same_graph and any(experiment.covers(ours) and experiment.covers(theirs) for experiment in EXPERIMENTS)


def _read_runs(path: Path) -> list[dict[str, Any]]:
    try:
        lines = decoded(path.read_bytes()).splitlines()
    except UnicodeDecodeError as cause:
        raise BisperError(f"{path} is damaged or is not text. Replace it with the authors' file.") from cause
    except OSError as cause:
        raise BisperError(f"cannot read {path}: {cause.strerror}. Check its permissions.") from cause
    runs = []
    for number, line in enumerate(lines, start=1):
        try:
            # The authors' folder also has a file of resistances, whose lines name no algorithm.
            if "algorithm" in line.lower():
                runs.append(_summary_row(_fields_of(line)))
        except (KeyError, ValueError) as cause:
            problem = f"it has no field {cause}" if isinstance(cause, KeyError) else str(cause)
            raise BisperError(
                f"{path}, line {number} does not describe a complete run: {problem}. Correct or remove that line."
            ) from cause
    return runs


def _fields_of(line: str) -> dict[str, str]:
    """Split a line at its tabs. A spreadsheet or an editor may have added quotes, or put another separator there."""
    fields = line.split("\t") if "\t" in line.strip() else re.split(r"[,;]| +(?=\S+:)", line)
    pairs = (field.strip(' "').partition(":") for field in fields)
    return {key.strip(): value.strip() for key, _, value in pairs}


def _summary_row(fields: dict[str, str]) -> dict[str, Any]:
    dataset = _DATASET_NAMES.get(fields["Dataset"], fields["Dataset"])
    algorithm = _METHOD_NAMES.get(fields["Algorithm"], fields["Algorithm"])
    style = _configured_style(algorithm) if algorithm in METHODS else {}
    return {
        "dataset": dataset,
        "dataset_title": DATASETS.get(dataset, dataset),
        "generated": dataset == RANDOM_GRAPH,
        **(_RANDOM_GRAPH_SIZE if dataset == RANDOM_GRAPH else {}),
        "algorithm": algorithm,
        "algorithm_title": style.get("title", fields["Algorithm"]),
        "colour": style.get("colour", ""),
        "marker": style.get("marker", ""),
        "length": fields["L_max"],
        "eps": float(fields["eps"]),
        "r_max": float(fields["r_max"]),
        "samples": int(fields["num_samples"]),
        "queries": int(fields["num_query"]),
        "mean_error": float(fields["avg.error"]),
        "max_error": float(fields["max.error"]),
        "mean_seconds": float(fields["avg.time(ms)"]) / 1e3,
        "status": "complete",
        "cpu": AUTHORS_CPU,
    }


@cache
def _configured_style(algorithm: str) -> dict[str, str]:
    """The style that our own runs of a method get, so that it looks the same in both."""
    config: Any = OmegaConf.create((files("conf") / "algorithm" / f"{algorithm}.yaml").read_text(encoding="utf-8"))
    return dict(config.style)


def _place(name: str, order: Iterable[str]) -> int:
    return [*order, name].index(name)
