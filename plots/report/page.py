"""One self-contained HTML page: one screen of findings, and the evidence folded away beneath it."""

import base64
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import pandas as pd

from plots.figures.files import Drawing
from plots.report import advice, resampling, speedup
from plots.report.claims import CLAIMS
from plots.report.findings import Findings
from plots.report.verdicts import Outcome, Verdict
from plots.results.folder import ROUNDING, Results
from plots.results.panels import Panel, Style, panels_of, setting_of
from plots.results.paper import PRINTED, TUNED
from plots.results.points import FEWEST_QUERIES
from plots.results.selection import is_shipped
from plots.results.tables import Table
from plots.results.totals import PAIR_COUNTS
from plots.results.wording import TIMES, counted, duration, rounded


@dataclass(frozen=True)
class Chapter:
    """One result folder and its figures."""

    results: Results
    drawings: Sequence[Drawing]


def render_report(
    chapters: Sequence[Chapter], *, tables: Sequence[Table] = (), published: Chapter | None = None
) -> str:
    """A report on a user's method leaves out the verdicts on the paper."""
    panels = {chapter.results: panels_of(chapter.results) for chapter in chapters}
    measured = [panel for group in panels.values() for panel in group]
    subject = chapters[0].results.subject if chapters else ""
    is_about_the_paper = not subject or is_shipped(subject)
    columns = {"BiSPER as printed": (measured, PRINTED), "BiSPER, tuned": (measured, TUNED)}
    if published:
        columns["The authors' published numbers"] = (panels_of(published.results), PRINTED)
    claims = [
        (claim, [claim.verdict(*column) for column in columns.values()]) for claim in CLAIMS if is_about_the_paper
    ]
    subjects = list(dict.fromkeys([subject, *([PRINTED, TUNED] if is_about_the_paper else [])]))
    guide = [(panel, advice.cases_of(panel)) for panel in measured if panel.is_certified]
    cases = [case for _, rows in guide for row in rows for case in row]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"image": _image, "rounded": rounded, "counted": counted}
    template = environment.from_string((files("plots.report") / "page.html.jinja").read_text(encoding="utf-8"))
    return template.render(
        findings=Findings.of(measured, subject) if subject else None,
        is_about_the_paper=is_about_the_paper,
        verdict_counts=_verdict_counts([verdicts[0] for _, verdicts in claims]),
        guide=guide,
        duel=advice.solver_against_bisper(cases) if is_about_the_paper else [],
        tie=advice.TIE,
        pair_counts=PAIR_COUNTS,
        columns=list(columns),
        claims=claims,
        chapters=[
            {
                "name": chapter.results.name,
                "drawings": chapter.drawings,
                "speedups": [table for p in panels[chapter.results] if (table := _speedups(p, subjects)).rows],
                "left_out": _left_out(chapter.results),
                "cells": [_cells(panel) for panel in panels[chapter.results]],
                "provenance": _provenance(panels[chapter.results]),
            }
            for chapter in chapters
        ],
        tables=tables,
        published=published,
        fewest_queries=FEWEST_QUERIES,
        resampling=resampling,
        rounding=ROUNDING,
        outcomes=Outcome,
    )


def _verdict_counts(verdicts: Sequence[Verdict]) -> dict[Outcome, int]:
    """Empty if no claim was tested."""
    counts = Counter(verdict.outcome for verdict in verdicts)
    return {outcome: counts[outcome] for outcome in Outcome if counts[outcome] and set(counts) != {Outcome.NOT_RUN}}


def _image(drawing: Drawing) -> str:
    return "data:image/png;base64," + base64.b64encode(drawing.encoded("png", dpi=180)).decode()


def _speedups(panel: Panel, subjects: Sequence[str]) -> Table:
    header = ["Method", "Against", "Speed-up [95%]", "Least to most", "At mean errors of", "Pairs", "Preparations"]
    rows = [
        row
        for place, subject in enumerate(subjects)
        if subject in panel.methods
        for rival in panel.methods
        if rival not in subjects[: place + 1]
        for row in _speedup_rows(panel, subject, rival)
    ]
    return Table(f"Speed-ups at equal error: {panel.title}", header, rows)


def _speedup_rows(panel: Panel, subject: str, rival: str) -> list[list[str]]:
    methods = [panel.methods[subject], panel.methods[rival]]
    titles = [method.style.title for method in methods]
    preparations = " against ".join(duration(method.cells["preparation"].max()) or "unknown" for method in methods)
    comparison = speedup.compare(panel, subject, rival)
    rows = []
    for found in comparison.speedups:
        extremes = " to ".join(dict.fromkeys(rounded(factor) + TIMES for factor in (found.least, found.most)))
        rows.append([*titles, str(found), extremes, found.error_range, f"{comparison.queries:,}", preparations])
    return rows or [[*titles, "too few finished pairs", "", "", "", preparations]]


def _cells(panel: Panel) -> Table:
    header = ["Method", "Parameters", "Status", "Pairs", "Mean error", "Largest error", "Mean relative error"]
    header += ["Mean time", "Edges pushed", "Walk steps", "Preparation", "Index (MB)", "Peak memory (MB)"]
    rows = [
        [
            Style.of(cell).title,
            setting_of(cell, panel.results.parameters),
            ": ".join(filter(None, [cell["status"], cell["cause"]])),
            f"{cell['queries']:,.0f} of {cell['planned_queries']:,.0f}",
            *(_error(cell[f"{kind}_error"], cell[f"{kind}_truth_bound"]) for kind in ("mean", "max")),
            rounded(cell["mean_relative_error"]),
            duration(cell["mean_seconds"]),
            *map(rounded, cell[["mean_edges_pushed", "mean_walk_steps"]]),
            duration(cell["preparation"]),
            rounded(cell["index_bytes"] / 1e6) if cell["index_bytes"] else "",
            rounded(cell["peak_bytes"] / 1e6),
        ]
        for _, cell in panel.cells.iterrows()
    ]
    return Table(panel.title, header, rows)


def _error(error: float, truth_bound: float) -> str:
    return f"below the truth's bound, {rounded(truth_bound)}" if error < truth_bound else rounded(error)


def _left_out(results: Results) -> Table:
    rows = results.left_out[["dataset_title", "algorithm_title", "cause"]].to_numpy().tolist()
    return Table("Left out, since they do not apply", ["Graph", "Method", "Reason"], rows)


def _provenance(panels: Sequence[Panel]) -> dict[str, list[str]]:
    cells = pd.concat([panel.cells for panel in panels])
    finished = sorted(_distinct(cells["finished"]))
    facts = {
        "Graphs": [_graph(panel) for panel in panels],
        "Cells": [", ".join(f"{count} {status}" for status, count in cells["status"].value_counts().items())],
        "Processor": _distinct(cells["cpu"]),
        "Versions": _distinct(cells["versions"]),
        "Commit of the working folder": _distinct(
            commit and commit[:12] + ", with changes" * dirty
            for commit, dirty in cells[["git_commit", "git_dirty"]].to_numpy()
        ),
        "Hashes of the code": _distinct(
            cells["algorithm_title"] + ": " + cells["code_hash"].replace("", "not recorded")
        ),
        "Finished (UTC)": [" to ".join(_distinct([finished[0], finished[-1]]))] if finished else [],
    }
    return {name: lines or ["not recorded"] for name, lines in facts.items()}


def _graph(panel: Panel) -> str:
    cell = panel.first
    sizes = [counted(cell[f"{unit}s"], unit) for unit in ("node", "edge") if pd.notna(cell[f"{unit}s"])]
    digest = [f"edges with the hash {cell['graph_hash'][:12]}"] if cell["graph_hash"] else []
    return "; ".join([panel.title, *sizes, counted(cell["planned_queries"], "pair"), *digest])


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))
