"""The `bisper-plot` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from bisper.errors import BisperError
from bisper.system.version import add_version_flag

__all__ = ["main"]

_HELP = """Draw figures, tables and the report from stored results. No algorithm is run.

examples:
  bisper-plot DIR
  bisper-plot DIR --subject hop --speedups speedups.tex --report report.html
  bisper-plot DIR --methods hop,geer --datasets facebook --style paper.mplstyle --width 3.3 --format pdf --out FIGURES
  bisper-plot DIR --x edges --y mean_seconds --out FIGURES
  bisper-plot OLD NEW --compare --out FIGURES

Figures go into each DIR, unless --out, --speedups, --report or --export names what to write instead.
With several folders, --out and --export make a subfolder for each."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `bisper-plot`.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command's arguments. By default, those of this process.

    Returns
    -------
    int
        The exit status: 0, or 2 for bad input, or 130 after Ctrl-C.
    """
    options = _parse(arguments)
    try:
        from plots.outputs import Request  # late, so that --help need not wait for matplotlib

        request = Request(**vars(options))
        for path in request.write():
            print(path)
        for caution in request.cautions():
            print(f"Note: {caution}", file=sys.stderr)
    except BisperError as error:
        print(f"bisper-plot: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "bisper-plot", description=_HELP, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "folders", nargs="*", type=Path, metavar="DIR", help="a folder that bisper-run wrote, or a slim copy"
    )
    add_version_flag(parser)

    add = parser.add_argument_group("what to write").add_argument
    add("--out", type=Path, metavar="DIR", help="write the figures here")
    add("--speedups", type=Path, action="append", default=[], metavar="FILE", help="a table, as .tex, .csv or .md")
    add("--report", type=Path, metavar="FILE", help="write one HTML page, which opens with the findings")
    add("--tables", type=Path, metavar="DIR", help="show the tables of `python -m experiments.tables` in the report")
    add("--published", type=Path, metavar="FOLDER", help="redraw the authors' .out files, and set them beside ours")
    add("--export", type=Path, metavar="DEST", help="write a slim copy, without host names or paths")

    add = parser.add_argument_group("what to show").add_argument
    add("--subject", metavar="NAME", help="the method that speed-ups are about; by default, the first of your own")
    add("--methods", type=_names, metavar="A,B", help="keep these methods only")
    add("--datasets", type=_names, metavar="A,B", help="keep these datasets only")
    add("--x", metavar="COLUMN", help="draw one figure with this column of summary.csv across; default: mean_seconds")
    add("--y", metavar="COLUMN", help="and with this one upwards; default: mean_error")
    add("--compare", action="store_true", help="draw two folders in the same panels, and tabulate what changed")

    add = parser.add_argument_group("how figures look").add_argument
    add("--style", metavar="FILE", help="a matplotlib style sheet, which wins over ours")
    add("--width", type=float, metavar="INCHES", help="the width of each figure's file")
    add("--format", type=_names, dest="formats", metavar="A,B", help="any of pdf, png, svg and pgf; default: pdf,png")

    options = parser.parse_intermixed_args(arguments)
    needs_folder = options.export or options.speedups or options.x or options.y
    if not options.folders and (needs_folder or not (options.published and (options.out or options.report))):
        parser.error("name a result folder, or give --published with --out or --report")
    if options.tables and not options.report:
        parser.error("--tables is for the report: give --report FILE too")
    if options.compare and (len(options.folders) != 2 or not options.out):
        parser.error("--compare takes two folders and --out: bisper-plot OLD NEW --compare --out DIR")
    if options.export and (options.methods or options.datasets):
        parser.error("--export copies a whole folder: leave out --methods and --datasets")
    return options


def _names(text: str) -> list[str]:
    """Read a,b and also [a,b], which is how bisper-run takes a list."""
    return list(dict.fromkeys(filter(None, (name.strip() for name in text.strip("[]").split(",")))))
