"""The command `bisper`. Its arguments are parsed before anything heavy is imported."""

import argparse
import os
import sys
from collections.abc import Sequence

from bisper.errors import BisperError
from bisper.parameters import METHODS
from bisper.system.version import add_version_flag

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "graph", metavar="GRAPH", help="a graph file, compressed or not, a prepared graph, or - for standard input"
    )
    add = parser.add_argument_group("how GRAPH is read (detected unless given)").add_argument
    add("--weights", metavar="KIND", help="what its weights are: conductance, resistance or ignore")
    add("--repeats", metavar="RULE", help="merge repeated edges (the default), or sum them as parallel conductors")
    add("--format", help="such as edges, matrix, adjlist or metis; an unknown name lists all")
    add("--encoding", help="a text encoding, such as cp1250")
    add("--separator", help="space, tab, comma, semicolon or pipe")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add("--source-column", dest="source", metavar="COLUMN", help="where one end is, by name or by number from 1")
    add("--target-column", dest="target", metavar="COLUMN", help="where the other end is")
    add("--weight-column", dest="weight", metavar="COLUMN", help="the column or edge attribute with the weights")
    add("--node-label", metavar="ATTRIBUTE", help="the node attribute with the labels, such as name")
    add("--neighbours", type=int, metavar="N", help="of a raster's cell: 4, or 8 (the default)")
    add("--mean", metavar="KIND", help="what a raster's edge averages: resistance (the default) or conductance")
    add("--classes", metavar="FILE", help="a table from a raster's values to resistances, where inf is no node")
    add("--component", choices=("largest",), help="keep only the largest connected component")
    # argparse takes any unambiguous start of a flag, and these were unambiguous before the flags above came.
    add("--w", "--we", "--wei", "--weig", "--weigh", "--weight", dest="weights", help=argparse.SUPPRESS)
    add("--n", "--no", dest="header", action="store_false", default=None, help=argparse.SUPPRESS)


def _add_effort_options(
    parser: argparse.ArgumentParser, out: str = "write the CSV there, in a form that is safe to open in a spreadsheet"
) -> None:
    add = parser.add_argument
    add("--eps", type=float, help="the largest absolute error (default: six digits, or a fixed effort for all nodes)")
    add("--rtol", type=float, help="the largest relative error. With --eps too, either suffices")
    add("--out", metavar="FILE", help=out)
    add("--p-f", type=float, default=0.01, help="the chance that a sampled value misses its bound (default: 0.01)")
    add("--seed", type=int, default=0, help="for sampling (default: 0)")
    add("--threads", "--t", type=int, help="(default: all cores)")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bisper", description="Effective resistance in a graph, with error bounds.")
    add_version_flag(parser)
    commands = parser.add_subparsers(dest="command", required=True)
    query = commands.add_parser(
        "query",
        help="resistances: of a pair, of many pairs, among nodes, from one node, or across all edges",
        description="Print CSV with the columns source, target, resistance and error_bound.",
    )
    _add_reading_options(query)
    query.add_argument("nodes", metavar="S T", nargs="*", help="two labels, as the file spells them")
    add = query.add_argument_group("in place of S and T").add_argument
    add("--pairs", metavar="FILE", help="a table with two labels in each row, or with --among, two focal ids")
    add(
        "--among",
        metavar="FILE",
        help="all pairs of these nodes: a label on each line, rows of id x y, or a raster of ids",
    )
    add("--from", dest="origin", metavar="S", help="from S to every node")
    add("--edges", action="store_true", help="across every edge")
    add = query.add_argument
    add("--length", metavar="L", help="give the truncated R_L of pairs in place of R")
    add("--method", choices=METHODS, default="auto", help="(default: auto, the fastest that is accurate enough)")
    # These were unambiguous starts of their flags.
    add("--r", dest="repeats", help=argparse.SUPPRESS)
    add("--f", dest="format", help=argparse.SUPPRESS)
    add("--m", "--me", dest="method", choices=METHODS, default="auto", help=argparse.SUPPRESS)
    _add_effort_options(query)

    currents = commands.add_parser(
        "currents",
        help="where the current flows between terminals, as a table or a map",
        description="Send one ampere between each pair of terminals, and combine the currents through every node.",
    )
    _add_reading_options(currents)
    add = currents.add_argument
    add("--among", required=True, metavar="FILE", help="the terminals: labels, rows of id x y, or a raster of ids")
    add("--pairs", metavar="FILE", help="a table with two terminals' labels or ids in each row (default: all pairs)")
    add("--combine", choices=("sum", "max"), default="sum", help="over the pairs (default: sum)")
    add("--edges", action="store_true", help="give the current on every edge instead")
    _add_effort_options(currents, out="a .csv table, or for a raster, an .asc or .tif raster or a .png picture")

    circuitscape = commands.add_parser(
        "circuitscape",
        help="run a job of Circuitscape's, unchanged",
        description="Write the files that Circuitscape 5 would. Paths are relative to the working directory.",
    )
    circuitscape.add_argument("job", metavar="JOB.ini", help="the job's settings")
    circuitscape.add_argument("--threads", type=int, help="(default: all cores)")

    measure = commands.add_parser(
        "measure",
        help="the Kirchhoff index, Kemeny's constant, or current-flow closeness or betweenness",
        description="Print CSV with the columns measure (or node, or source and target), value and error_bound.",
    )
    _add_reading_options(measure)
    measure.add_argument("measure", choices=("kirchhoff", "kemeny", "closeness", "betweenness", "edge-betweenness"))
    _add_effort_options(measure)

    sparsify = commands.add_parser(
        "sparsify",
        help="a weighted graph with fewer edges and like resistances",
        description="Write CSV with the columns source, target and conductance.",
    )
    _add_reading_options(sparsify)
    sparsify.add_argument("--edges", type=int, required=True, metavar="N", help="the most edges to keep")
    _add_effort_options(sparsify, out="write the graph there (default: standard output)")

    prepare = commands.add_parser(
        "prepare",
        help="factor a graph once, and save it for later commands",
        description="Save the graph with its factorization. Any command then takes that file as its GRAPH.",
    )
    _add_reading_options(prepare)
    prepare.add_argument("--out", required=True, metavar="FILE", help="the file to write, such as roads.bisper")
    prepare.add_argument("--threads", type=int, help="(default: all cores)")
    _add_reading_options(commands.add_parser("info", help="counts, degrees, components, and how the file was read"))
    return parser


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    # argparse drops positional arguments that follow an option, as in `query GRAPH --eps 1e-3 S T`.
    if options.command == "query" and rest and (rest[0] == "--" or not any(word.startswith("--") for word in rest)):
        options.nodes += rest[1:] if rest[0] == "--" else rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    try:
        from bisper.cli import commands

        commands.run(options)
        sys.stdout.flush()
    except BisperError as error:
        print(f"bisper: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        # Python flushes standard output again at exit, and would report the same fault with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return BROKEN_PIPE
        print(f"bisper: cannot write the results: {error.strerror}. Send them somewhere else.", file=sys.stderr)
        return BAD_INPUT
    return 0
