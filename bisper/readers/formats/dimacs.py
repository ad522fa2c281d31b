"""DIMACS (`a` and `e` lines under a `p` line) and PACE's .gr."""

import re

from bisper.building.edges import Direction, Edges
from bisper.errors import Caution
from bisper.messages import option
from bisper.readers.declared import expect_size, require_all_entries
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.tables.layout import Layout
from bisper.readers.tables.reader import TableReader

_PROBLEM = re.compile(r"p\s+([A-Za-z]\S*)\s+(\d{1,18})\s+(\d{1,18})$")
_NON_EDGES = ("c", "n")  # comments, and descriptions of nodes
_HYPERGRAPH = "a hypergraph. Write each pair that conducts as a row"
_UNFIT = {
    "min": "a minimum-cost flow problem, whose arcs have bounds and a cost. Write rows of two nodes and one weight",
    "cnf": "a formula, not a graph",
    "htd": _HYPERGRAPH,
    "hs": _HYPERGRAPH,
}
_ARC_VALUES = {"max": ("the column of capacities", "conductance")}


def read(file: File) -> Edges:
    text = file.text
    lines = text.head.filled_lines((*_NON_EDGES, "#", "%"))
    line, problem = next(lines, (1, ""))
    if not (match := _PROBLEM.match(problem)):
        raise LineError(line, "expected DIMACS's `p kind nodes edges`. For an edge list, use " + option(format="edges"))
    kind, nodes, entries = match[1].lower(), int(match[2]), int(match[3])
    if kind in _UNFIT:
        raise LineError(line, f"DIMACS's `p {kind}` is {_UNFIT[kind]}")
    first = next(lines, (0, "0 0"))[1].split()
    keyword = first[0] if first[0] in ("a", "e") else ""
    start, is_arc = len(keyword), keyword == "a"
    direction = Direction.DIRECTED if is_arc else Direction.UNSTATED
    edges = Edges(file.options.rules, "DIMACS" if keyword else "PACE", direction)
    has_values = len(first) > start + 2 or (is_arc and kind == "sp")
    origin = ("the column of arc lengths", "resistance") if is_arc else ("the column of edge weights", "conductance")
    weight = start + 2 if has_values and edges.use_weights(*_ARC_VALUES.get(kind, origin)) else None
    expect_size(edges, file.source, nodes, entries // 2 if is_arc else entries)
    text.skip_to(line + 1)
    widths, ends, ids = range(start + 2, start + 3 + has_values), (start, start + 1), range(1, nodes + 1)
    TableReader(edges, Layout(" ", widths, ends, weight, ids=ids, keyword=keyword, skipped=_NON_EDGES)).read(text)
    if keyword == "e" and entries == 2 * len(edges.rows):
        edges.notes.append(
            Caution(f"the header's {entries:,} is taken to count each edge twice; else half are missing")
        )
    else:
        require_all_entries(edges, entries, len(edges.rows))
    return edges


FORMAT = Format("dimacs", read, Sign.FIRST_LINES, lambda file: _PROBLEM.match(file.first_line("c", "#", "%")))
