"""What one call of `bisper-plot` writes, and where."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bisper.errors import BisperError
from bisper.system.storage import write_text
from plots.figures.published import beside_published, paper_figures, read_published
from plots.figures.sheet import save
from plots.figures.views import all_views, error_vs_time, total_time
from plots.report.page import Chapter, render_report
from plots.results.folder import Results, read_folder, write_slim_copy
from plots.results.panels import panels_of
from plots.results.tables import read_tables


@dataclass(frozen=True)
class Request:
    folders: Sequence[Path]
    out: Path | None
    report: Path | None
    tables: Path | None
    published: Path | None
    export: Path | None

    def write(self) -> Iterator[Path]:
        """Write each file and yield its path. All input is read first, so that a mistake in it changes nothing."""
        if self.report and (self.report.is_dir() or self.report.suffix.lower() not in (".html", ".htm")):
            raise BisperError(f"--report takes the name of an HTML file, such as report.html, not {self.report}.")
        sources = _read_folders(self.folders)
        published = read_published(self.published) if self.published else None
        tables = read_tables(self.tables) if self.tables else []

        if self.export:
            for folder, results in sources.items():
                destination = self.export / results.name if len(sources) > 1 else self.export
                yield from write_slim_copy(folder, destination)
                drawings = [view(panels_of(results)) for view in (error_vs_time, total_time)]
                yield from save(filter(None, drawings), destination, ["png"])
            if not (self.out or self.report):
                return

        chapters = {folder: _chapter(results, published) for folder, results in sources.items()}
        paper = Chapter(published, paper_figures(published)) if published else None
        if self.out or not self.report:
            yield from self._write_figures(chapters, paper)
        if self.report:
            write_text(self.report, render_report(list(chapters.values()), tables=tables, published=paper))
            yield self.report

    def _write_figures(self, chapters: dict[Path, Chapter], paper: Chapter | None) -> Iterator[Path]:
        for folder, chapter in chapters.items():
            subfolder = chapter.results.name if len(chapters) > 1 else ""
            yield from save(chapter.drawings, self.out / subfolder if self.out else folder)
        if paper:
            yield from save(paper.drawings, self.out or self.folders[0])


def _read_folders(folders: Sequence[Path]) -> dict[Path, Results]:
    """Each folder once, under a name that no other has."""
    sources: dict[Path, Results] = {}
    for folder in {folder.resolve(): folder for folder in folders}.values():
        results = read_folder(folder)
        names = [results.name, *(f"{results.name}-{number}" for number in range(2, len(folders) + 1))]
        taken = {other.name for other in sources.values()}
        sources[folder] = replace(results, name=next(name for name in names if name not in taken))
    return sources


def _chapter(results: Results, published: Results | None) -> Chapter:
    return Chapter(results, all_views(results) + (beside_published(results, published) if published else []))
