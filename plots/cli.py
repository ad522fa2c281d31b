"""The `bisper-plot` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from bisper.errors import BisperError
from bisper.system.version import add_version_flag

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    try:
        from plots.outputs import Request  # late, so that --help need not wait for matplotlib

        for path in Request(**vars(options)).write():
            print(path)
    except BisperError as error:
        print(f"bisper-plot: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bisper-plot",
        description="Draw figures and the report from stored results. No algorithm is run.",
        epilog="Figures go into each DIR, unless --out, --report or --export names what to write instead. "
        "With several folders, --out and --export make a subfolder for each.",
    )
    add = parser.add_argument
    add("folders", nargs="*", type=Path, metavar="DIR", help="a folder that bisper-run wrote, or a slim copy of one")
    add("--out", type=Path, metavar="DIR", help="write the figures here")
    add("--report", type=Path, metavar="FILE", help="write one HTML page, with verdicts on the paper's claims")
    add("--tables", type=Path, metavar="DIR", help="show the tables of `python -m experiments.tables` in the report")
    add("--published", type=Path, metavar="FOLDER", help="redraw the authors' .out files, and set them beside ours")
    add("--export", type=Path, metavar="DEST", help="write a slim copy, without host names or paths")
    add_version_flag(parser)
    options = parser.parse_intermixed_args(arguments)
    if not options.folders and (options.export or not (options.published and (options.out or options.report))):
        parser.error("name a result folder, or give --published with --out or --report")
    if options.tables and not options.report:
        parser.error("--tables is for the report: give --report FILE too")
    return options
