"""What one call of `bisper-plot` writes, and where."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from bisper.errors import BisperError
from bisper.system.storage import write_text
from plots.figures.columns import check_columns, y_vs_x
from plots.figures.files import DEFAULT_FORMATS, FORMATS, Drawing, log_each_missing_font_once, save
from plots.figures.look import Look
from plots.figures.published import beside_published, paper_figures, read_published
from plots.figures.views import all_views, error_vs_time, total_time
from plots.report.changes import changes_frame, changes_table
from plots.report.page import Chapter, render_report
from plots.report.rivals import all_duels, speedup_frame, speedup_table
from plots.results.cautions import cautions
from plots.results.folder import Results, column_of, read_folder, write_slim_copy
from plots.results.panels import panels_of
from plots.results.regrouping import along, merged_runs
from plots.results.selection import selected
from plots.results.tables import TABLE_FORMATS, read_tables, write_table


@dataclass(frozen=True)
class Request:
    """The command's arguments."""

    folders: Sequence[Path]
    out: Path | None
    report: Path | None
    tables: Path | None
    published: Path | None
    export: Path | None
    speedups: Sequence[Path]
    subject: str | None
    methods: Sequence[str] | None
    datasets: Sequence[str] | None
    style: str | None
    width: float | None
    formats: Sequence[str] | None
    x: str | None
    y: str | None
    compare: bool

    def write(self) -> Iterator[Path]:
        """Write each file and yield its path. All input is read first, so that a mistake in it changes nothing."""
        self._check_files()
        log_each_missing_font_once()
        look, sources = Look.of(self.style, self.width), self._sources
        published = read_published(self.published) if self.published else None
        tables = read_tables(self.tables) if self.tables else []
        panels = [panel for results in sources.values() for panel in panels_of(results)]
        duels = all_duels(panels, panels[0].results.subject) if self.speedups else []
        writes_figures = bool(self.out or not (self.report or self.export or self.speedups))
        figures = self._figures(look, published) if writes_figures or self.report else {}
        paper = Chapter(published, paper_figures(published, look)) if published else None

        if self.export:
            yield from self._export(self.export, look)
        if writes_figures:
            for folder, drawings in figures.items():
                yield from save(drawings, self._destination(folder), self.formats or DEFAULT_FORMATS)
            if paper:
                yield from save(paper.drawings, self.out or self.folders[0], self.formats or DEFAULT_FORMATS)
        if self.compare and self.out:
            changes = changes_frame(panels_of(self._both))
            for kind in TABLE_FORMATS:
                yield write_table(changes, changes_table(changes), self.out / f"changes{kind}")
        for path in self.speedups:
            yield write_table(speedup_frame(duels), speedup_table(duels), path)
        if self.report:
            chapters = [Chapter(results, figures.get(folder, [])) for folder, results in sources.items()]
            write_text(self.report, render_report(chapters, tables=tables, published=paper))
            yield self.report

    def cautions(self) -> list[str]:
        """Return what the terminal should say about the results."""
        groups = [panels_of(results) for results in self._sources.values()]
        joined = [along(panels, self.x) for panels in groups if self.x]
        return list(dict.fromkeys(caution for panels in (*groups, *joined) for caution in cautions(panels)))

    def _check_files(self) -> None:
        if self.report and (self.report.is_dir() or self.report.suffix.lower() not in (".html", ".htm")):
            raise BisperError(f"--report takes the name of an HTML file, such as report.html, not {self.report}.")
        own_files = {folder.resolve() / name for folder in self.folders for name in ("summary.csv", "queries.csv")}
        for path in self.speedups:
            if path.is_dir() or path.suffix.lower() not in TABLE_FORMATS or path.resolve() in own_files:
                raise BisperError(f"--speedups takes the name of a new .tex, .csv or .md file, not {path}.")
        for kind in self.formats or ():
            if kind not in FORMATS:
                raise BisperError(f"--format takes {', '.join(FORMATS)}, or several of them, not {kind!r}.")

    @cached_property
    def _sources(self) -> dict[Path, Results]:
        """Each folder once, under a name that no other has, and without those that the filters empty."""
        sources: dict[Path, Results] = {}
        for folder in {folder.resolve(): folder for folder in self.folders}.values():
            results = read_folder(folder)
            names = [results.name, *(f"{results.name}-{number}" for number in range(2, len(self.folders) + 1))]
            taken = {other.name for other in sources.values()}
            sources[folder] = replace(results, name=next(name for name in names if name not in taken))
        chosen = selected(list(sources.values()), methods=self.methods, datasets=self.datasets, subject=self.subject)
        return {folder: results for folder, results in zip(sources, chosen, strict=True) if len(results.cells)}

    @cached_property
    def _both(self) -> Results:
        if len(self._sources) != 2:
            raise BisperError(
                "--compare needs two different folders, OLD and NEW, that both have results to show. "
                "Check the folders, and any --methods or --datasets."
            )
        return merged_runs(*self._sources.values())

    def _figures(self, look: Look, published: Results | None) -> dict[Path, list[Drawing]]:
        """Two compared runs have one set of figures, which goes under the new one."""
        sources = {list(self._sources)[-1]: self._both} if self.compare else self._sources
        if self.x or self.y:
            x, y = self.x or "mean_seconds", self.y or "mean_error"
            check_columns(pd.concat([results.cells for results in sources.values()]), x, y)
            having = {
                folder: results
                for folder, results in sources.items()
                if {column_of(x), column_of(y)} <= set(results.cells)
            }
            return {folder: [y_vs_x(panels_of(results), look, x=x, y=y)] for folder, results in having.items()}
        return {
            folder: all_views(results, look) + (beside_published(results, published, look) if published else [])
            for folder, results in sources.items()
        }

    def _destination(self, folder: Path) -> Path:
        if self.out is None:
            return folder
        return self.out / self._sources[folder].name if len(self.folders) > 1 and not self.compare else self.out

    def _export(self, export: Path, look: Look) -> Iterator[Path]:
        for folder, results in self._sources.items():
            destination = export / results.name if len(self._sources) > 1 else export
            yield from write_slim_copy(folder, destination)
            panels = panels_of(results)
            yield from save(filter(None, [error_vs_time(panels, look), total_time(panels, look)]), destination, ["png"])
