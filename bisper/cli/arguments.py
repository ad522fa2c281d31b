"""The arguments of the command `bisper`, and its help."""

import argparse
from collections.abc import Sequence
from typing import Any

from bisper.parameters import METHODS
from bisper.system.version import add_version_flag

_THREADS = "the number of threads (default: one for each core)"
_FOCAL_FILE = (
    "which has a label on each line. For a raster, it may also have rows of id, x and y, or be a raster of ids"
)


def _add_graph(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "graph",
        metavar="GRAPH",
        help="a graph or raster file, which may be compressed, a file from `bisper prepare`, or - for standard input",
    )


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "options for reading GRAPH", "What you leave out is detected. `bisper info GRAPH` shows how a file is read."
    ).add_argument
    add(
        "--weights",
        metavar="KIND",
        help="what the weights are: conductance, resistance or ignore. "
        "Unless the file says otherwise, they are conductances, and a raster's cells are resistances",
    )
    add("--repeats", metavar="RULE", help="merge repeated edges (the default), or sum them as parallel conductors")
    add("--format", help="the format, such as edges, matrix, adjlist or metis. An unknown name lists all formats")
    add("--encoding", help="the text encoding, such as cp1250")
    add("--separator", help="the character between columns, or one of space, tab, comma, semicolon and pipe")
    add("--header", action=argparse.BooleanOptionalAction, help="say whether the first row names the columns")
    add(
        "--source-column",
        dest="source",
        metavar="COLUMN",
        help="the column with each edge's first node, by name or by number from 1",
    )
    add("--target-column", dest="target", metavar="COLUMN", help="the column with each edge's second node")
    add(
        "--weight-column",
        dest="weight",
        metavar="COLUMN",
        help="the column, edge attribute, array or Pajek relation that holds the weights",
    )
    add("--node-label", metavar="ATTRIBUTE", help="the node attribute that holds the labels, such as name")
    add("--neighbours", type=int, metavar="N", help="join each cell of a raster to 4 neighbours, or to 8 (the default)")
    add(
        "--mean",
        metavar="KIND",
        help="give an edge of a raster the mean resistance (the default) or the mean conductance of its two cells",
    )
    add("--classes", metavar="FILE", help="a table with a resistance for each value of a raster. inf removes a cell")
    add("--component", choices=("largest",), help="keep only the largest connected component")
    # argparse takes any unambiguous start of a flag. Released versions took these, so they must keep their meaning.
    add("--w", "--we", "--wei", "--weig", "--weigh", "--weight", dest="weights", help=argparse.SUPPRESS)
    add("--n", "--no", dest="header", action="store_false", default=None, help=argparse.SUPPRESS)


def _add_effort_options(
    parser: argparse.ArgumentParser,
    accuracy: str,
    out: str = "write the table to this CSV file, and not to standard output",
) -> None:
    parser.add_argument("--out", metavar="FILE", help=out)
    add = parser.add_argument_group("accuracy and effort", accuracy).add_argument
    add("--eps", type=float, help="the largest absolute error that you accept")
    add("--rtol", type=float, help="the largest relative error. With --eps too, a value needs to meet only one of them")
    add(
        "--p-f",
        type=float,
        default=0.01,
        help="the probability that a value found by random sampling lies outside its bound (default: 0.01)",
    )
    add("--seed", type=int, default=0, help="the seed for random sampling (default: 0)")
    add("--threads", type=int, help=_THREADS)
    add("--t", dest="threads", type=int, help=argparse.SUPPRESS)


def _add_command(commands: Any, name: str, summary: str, description: str, example: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, description=description, epilog=f"Example: bisper {name} {example}")


def _add_query(commands: Any) -> argparse.ArgumentParser:
    query = _add_command(
        commands,
        "query",
        "compute the resistance between two nodes, or between many pairs",
        "Compute effective resistances. The result is CSV with the columns source, target, resistance and error_bound.",
        "edges.csv a b",
    )
    _add_graph(query)
    query.add_argument("nodes", metavar="S T", nargs="*", help="the labels of two nodes, as the file spells them")
    add = query.add_argument_group("many pairs, in place of S and T").add_argument
    add(
        "--pairs",
        metavar="FILE",
        help="take the pairs from a table with two labels, or two ids from --among, in each row",
    )
    add("--among", metavar="FILE", help=f"take all pairs of the nodes in this file, {_FOCAL_FILE}")
    add("--from", dest="origin", metavar="S", help="pair the node S with every node")
    add("--edges", action="store_true", help="take the two ends of every edge")
    add = query.add_argument
    add("--length", metavar="L", help="compute the truncated resistance R_L, which counts walks of at most L steps")
    add(
        "--method",
        choices=METHODS,
        default="auto",
        help="the algorithm for S T and --pairs, as in the manual's page on methods. "
        "The default, auto, takes the fastest one that is accurate enough",
    )
    # Released versions took these as unambiguous starts of their flags.
    add("--r", dest="repeats", help=argparse.SUPPRESS)
    add("--f", dest="format", help=argparse.SUPPRESS)
    add("--m", "--me", dest="method", choices=METHODS, default="auto", help=argparse.SUPPRESS)
    _add_effort_options(
        query,
        "By default, values have six digits, but --from and --edges may give fewer on a large graph. "
        "The column error_bound says how far each value can be from the truth.",
    )
    return query


def _add_currents(commands: Any) -> argparse.ArgumentParser:
    currents = _add_command(
        commands,
        "currents",
        "compute where the current flows between terminals, as a table or a map",
        "Send one ampere between each pair of terminals, and combine the currents that flow through each node.",
        "landscape.asc --among sites.txt --out map.png",
    )
    _add_graph(currents)
    add = currents.add_argument
    add("--among", required=True, metavar="FILE", help=f"the file of terminals, {_FOCAL_FILE}")
    add(
        "--pairs",
        metavar="FILE",
        help="use only the pairs in this table, with two terminals' labels or ids in each row",
    )
    add(
        "--combine",
        choices=("sum", "max"),
        default="sum",
        help="take the sum (the default) or the maximum over the pairs",
    )
    add("--edges", action="store_true", help="give the current along each edge, and not through each node")
    _add_effort_options(
        currents,
        "Relative errors are relative to the largest current, and are at most 1e-6 by default. "
        "Nothing is sampled, so --p-f and --seed have no effect.",
        out="write a .csv table, or for a raster, an .asc or .tif raster or a .png picture",
    )
    return currents


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bisper",
        description="Treat a graph or a raster as a network of resistors, and compute effective resistances and "
        "currents. Every value comes with a bound on its error.",
        epilog="`bisper COMMAND --help` describes a command. The exit status is 2 for bad input.",
    )
    add_version_flag(parser)
    commands = parser.add_subparsers(dest="command", required=True)
    query, currents = _add_query(commands), _add_currents(commands)

    circuitscape = _add_command(
        commands,
        "circuitscape",
        "run a Circuitscape job",
        "Run a Circuitscape job, and write the files that Circuitscape 5 would write. "
        "Paths in the job are relative to the working directory.",
        "job.ini",
    )
    circuitscape.add_argument("job", metavar="JOB.ini", help="the file with the job's settings")
    circuitscape.add_argument("--threads", type=int, help=_THREADS)

    measure = _add_command(
        commands,
        "measure",
        "compute the Kirchhoff index, Kemeny's constant, or current-flow closeness or betweenness",
        "Compute a measure of the whole graph, of each node or of each edge. The result is CSV. Its first columns name "
        "the measure, the node or the edge, and the others are value and error_bound.",
        "edges.csv kirchhoff",
    )
    _add_graph(measure)
    measure.add_argument(
        "measure",
        choices=("kirchhoff", "kemeny", "closeness", "betweenness", "edge-betweenness"),
        help="kirchhoff is the sum of the resistances of all pairs, and kemeny is the mean time of a random walk to a "
        "random target. The others are current-flow centralities of each node or edge",
    )
    _add_effort_options(
        measure,
        "A large graph is sampled, with a fixed effort unless you give --eps or --rtol. "
        "For betweenness, relative errors are relative to the largest value.",
    )

    sparsify = _add_command(
        commands,
        "sparsify",
        "make a graph with fewer edges and nearly the same resistances",
        "Make a spectral sparsifier of the graph. The result is CSV with the columns source, target and conductance.",
        "edges.csv --edges 1000 --out sparse.csv",
    )
    _add_graph(sparsify)
    sparsify.add_argument("--edges", type=int, required=True, metavar="N", help="the largest number of edges to keep")
    _add_effort_options(sparsify, "Edges are sampled by their resistances. --eps and --rtol set the accuracy of these.")

    prepare = _add_command(
        commands,
        "prepare",
        "factor a graph once and save it, so that later commands are faster",
        "Factor the graph's Laplacian, and save the graph with its factorization. "
        "Any command then takes that file as its GRAPH.",
        "roads.gr --out roads.bisper",
    )
    _add_graph(prepare)
    prepare.add_argument("--out", required=True, metavar="FILE", help="the file to write")
    prepare.add_argument("--threads", type=int, help=_THREADS)

    info = _add_command(
        commands,
        "info",
        "show how a file is read, and count its nodes, edges and components",
        "Show the detected format, the size, the degrees and the components of a graph, and what was assumed.",
        "edges.csv",
    )
    _add_graph(info)
    # These come last, so that a command's own options lead its help.
    for command in (query, currents, measure, sparsify, prepare, info):
        _add_reading_options(command)
    return parser


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = make_parser()
    options, rest = parser.parse_known_args(arguments)
    # argparse drops positional arguments that follow an option, as in `query GRAPH --eps 1e-3 S T`.
    if options.command == "query" and rest and (rest[0] == "--" or not any(word.startswith("--") for word in rest)):
        options.nodes += rest[1:] if rest[0] == "--" else rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options
