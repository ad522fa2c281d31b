"""Figures and the report, drawn from stored results alone."""

from pathlib import Path

__all__ = ["draw_folder"]


def draw_folder(folder: Path) -> list[Path]:
    """Draw every view of a result folder into it, and return the files, error_vs_time.pdf and .png first."""
    # Imported here, so that `bisper-plot --help` and the users of plots.tabular need not wait for matplotlib.
    from plots.figures.sheet import save
    from plots.figures.views import all_views
    from plots.results.folder import read_folder

    return save(all_views(read_folder(Path(folder))), Path(folder))
