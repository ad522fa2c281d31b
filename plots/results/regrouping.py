"""Panels for a figure whose horizontal axis is any column, and two runs in the same panels."""

import json
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from bisper.errors import BisperError
from plots.results.folder import VERSION, Results, column_of
from plots.results.panels import GRAPH_KEYS, Panel, panels_of, told_apart

_GRAPH_COLUMNS = ("nodes", "edges", "mean_degree", "dataset", "dataset_title", "dataset_kind", "graph_hash")
_SIZES = ("nodes", "side", "edges", "degree", "probability")  # parameters of generators, the likeliest axis first


def along(panels: Sequence[Panel], column: str) -> list[Panel]:
    """Return panels whose curves run along `column`. Those that differ only in that column become one."""
    results, column = panels[0].results, column_of(column)
    cells = pd.concat([panel.cells for panel in panels])
    if column in _GRAPH_COLUMNS:
        cells = cells.assign(family=_families(cells, column))
        keys, blanked = ["family", "length", "pairs_name"], "dataset_title"
    elif column in ("length", "pairs_name"):
        keys, blanked = [*GRAPH_KEYS, "pair_set" if column == "length" else "length"], column
    else:
        is_setting = column in (*results.parameters, "algorithm", "algorithm_title")
        return [replace(panel, along=column) for panel in panels] if is_setting else list(panels)
    merged = []
    for _, group in cells.groupby(keys, sort=False):
        shared = group.iloc[0].copy()
        shared[blanked] = shared["family"] if blanked == "dataset_title" else ""
        shared["generated"] = group["generated"].all()
        merged.append(Panel.titled(shared, group, results, along=column))
    return told_apart(merged)


def _families(cells: pd.DataFrame, column: str) -> pd.Series:
    """Name the graphs that one curve may join: those of one generator that differ in size alone, or all the others."""
    families = pd.Series("", index=cells.index)
    for name, graphs in cells.drop_duplicates(GRAPH_KEYS).groupby("dataset", sort=False):
        if len(graphs) == 1 or not graphs["dataset_parameters"].all() or column not in _GRAPH_COLUMNS[:3]:
            continue
        arguments = pd.DataFrame(map(json.loads, graphs["dataset_parameters"])).map(str)
        varied = [key for key in arguments if arguments[key].nunique() > 1]
        size = next((key for key in (column.removeprefix("mean_"), *_SIZES) if key in varied), None)
        # If no size occurs twice, the other arguments grow with it, as edges may with nodes.
        others = [key for key in varied if key != size] if size and arguments[size].duplicated().any() else []
        others += ["degree"] * ("degree" in arguments and "degree" not in varied)
        for (_, graph), (_, values) in zip(graphs.iterrows(), arguments.iterrows(), strict=True):
            title = ", ".join([graph["dataset_title"].partition(" (")[0], *(f"{k} = {values[k]}" for k in others)])
            families[(cells["dataset"] == name) & (cells["graph_hash"] == graph["graph_hash"])] = title
    return families


def merged_runs(old: Results, new: Results) -> Results:
    """Put two folders' cells into one table, in which the column VERSION names each one's folder."""
    names_help = not new.name.startswith(f"{old.name}-") and (old.name.lower(), new.name.lower()) != ("old", "new")
    labels = (f"old ({old.name})", f"new ({new.name})") if names_help else ("old", "new")
    cells, queries = [], []
    for label, results in zip(labels, (old, new), strict=True):
        own = results.cells.assign(setting=results.cells["cell"].str.partition("-")[0], **{VERSION: label})
        cells.append(own.assign(cell=f"{label}/" + own["cell"]))
        queries.append(results.queries.assign(cell=f"{label}/" + results.queries["cell"].astype(str)))
    table, parameters = pd.concat(cells, ignore_index=True), tuple(dict.fromkeys([*new.parameters, *old.parameters]))
    # An earlier release may have stored no name for a setting's pairs, or no value of a parameter that is new.
    # A graph's title is longer in a folder that has another file of its name.
    keyed, shared = table[table["setting"] != ""], [*parameters, "pairs_name", "dataset_title"]
    known = keyed[shared].mask(keyed[shared].eq("")).groupby(keyed["setting"]).transform("last")
    for name in shared:
        table[name] = known[name].reindex(table.index).where(lambda values: values.notna(), table[name])
    left_out = pd.concat([old.left_out, new.left_out]).drop_duplicates()
    both = Results(new.name, table, pd.concat(queries), (*parameters, VERSION), left_out, new.subject)
    if not any(panel.cells[VERSION].nunique() == 2 for panel in panels_of(both)):
        raise BisperError(
            f"{old.name} and {new.name} share no graph with the same pairs and length, so there is nothing to compare. "
            "Run both with the same dataset, pairs, queries and pair_seed."
        )
    return both
