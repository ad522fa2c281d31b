"""The `bisper-plot` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from bisper.errors import BisperError
from bisper.system.version import add_version_flag

__all__ = ["main"]

_HELP = """Draw figures, tables and a report from the results of bisper-run.

The figures go into each result folder, unless you name other output with --out,
--speedups, --report or --export. If you give several folders, --out and
--export make a subfolder for each.

examples:
  Draw every figure:
    bisper-plot DIR
  Write how much faster your method, here hop, is than each of the others:
    bisper-plot DIR --subject hop --speedups speedups.tex --report report.html
  Draw two methods, at the width of one column of a paper:
    bisper-plot DIR --methods hop,geer --width 3.3 --format pdf --out FIGURES
  Draw the query time against the size of the graph:
    bisper-plot DIR --x edges --y mean_seconds --out FIGURES
  Compare two versions of your code:
    bisper-plot OLD NEW --compare --out FIGURES"""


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
        "folders", nargs="*", type=Path, metavar="DIR", help="a folder that bisper-run or --export wrote"
    )
    add_version_flag(parser)

    add = parser.add_argument_group("what to write").add_argument
    add("--out", type=Path, metavar="DIR", help="write the figures here")
    add(
        "--speedups",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="write a table of speed-ups, as .tex, .csv or .md",
    )
    add("--report", type=Path, metavar="FILE", help="write the findings and the figures as one HTML page")
    add("--tables", type=Path, metavar="DIR", help="show the tables of `make tables` in the report")
    add("--published", type=Path, metavar="FOLDER", help="also draw the paper's results, from the authors' .out files")
    add("--export", type=Path, metavar="DEST", help="write a compact copy for sharing, without host names or paths")

    add = parser.add_argument_group("what to show").add_argument
    add("--subject", metavar="NAME", help="compare this method with the others (default: the first of your own)")
    add("--methods", type=_names, metavar="A,B", help="show only these methods")
    add("--datasets", type=_names, metavar="A,B", help="show only these datasets")
    add("--x", metavar="COLUMN", help="draw one figure, with this column of summary.csv as x (default: mean_seconds)")
    add("--y", metavar="COLUMN", help="draw one figure, with this column of summary.csv as y (default: mean_error)")
    add("--compare", action="store_true", help="draw two folders in the same panels, and tabulate what changed")

    add = parser.add_argument_group("how figures look").add_argument
    add("--style", metavar="FILE", help="apply this matplotlib style sheet")
    add("--width", type=float, metavar="INCHES", help="make each figure exactly this wide")
    add(
        "--format",
        type=_names,
        dest="formats",
        metavar="A,B",
        help="write any of pdf, png, svg and pgf (default: pdf,png)",
    )

    options = parser.parse_intermixed_args(arguments)
    needs_folder = options.export or options.speedups or options.x or options.y
    if not options.folders and (needs_folder or not (options.published and (options.out or options.report))):
        parser.error("no result folder is given. Name one, or use --published with --out or --report.")
    if options.tables and not options.report:
        parser.error("--tables only adds tables to the report. Add --report FILE.")
    if options.compare and (len(options.folders) != 2 or not options.out):
        parser.error("--compare takes two folders and --out. Write: bisper-plot OLD NEW --compare --out DIR")
    if options.export and (options.methods or options.datasets):
        parser.error("--export copies a whole folder. Leave out --methods and --datasets.")
    return options


def _names(text: str) -> list[str]:
    """Read a,b and also [a,b], which is how bisper-run takes a list."""
    return list(dict.fromkeys(filter(None, (name.strip() for name in text.strip("[]").split(",")))))
