"""Matrix Market and DIMACS: tables under a header that declares their size."""

import re
from collections.abc import Iterator

import numpy as np

from bisper.building.edges import Direction, Edges
from bisper.building.room import require_room
from bisper.errors import BisperError
from bisper.readers.layout import Layout
from bisper.readers.objects import add_matrix
from bisper.readers.options import Options
from bisper.readers.source import LineError, Source
from bisper.readers.table import TableReader
from bisper.readers.text import Chunk, Text

MATRIX_MARKET_BANNER = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
DIMACS_PROBLEM = re.compile(r"p\s+([A-Za-z]\S*)\s+(\d{1,18})\s+(\d{1,18})$")
MATRIX_SIZE = re.compile(r"(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})$")
_DIMACS_NON_EDGES = ("c", "n")  # comments, and descriptions of nodes


def filled_lines(head: Chunk, skipped: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
    """The numbered lines that are not blank and do not start with any of `skipped`."""
    for number, match in enumerate(re.finditer(rb"[^\n]*\n", head.content), 1):
        if (line := match.group().decode().strip()) and not line.startswith(skipped):
            yield number, line


def expect_size(edges: Edges, source: Source, nodes: int, edge_count: int) -> None:
    """Take a header's word for the nodes. Its edge count is believed only as far as the file could hold it."""
    edges.declare_nodes(range(1, nodes + 1))
    if edge_count <= source.size:
        require_room(min(nodes, 2 * edge_count), edge_count, edges.meaning is not None)


def require_all_entries(edges: Edges, declared: int) -> None:
    counts = f"the header declares {declared:,} entries, and the file has {len(edges.rows):,}"
    if len(edges.rows) < declared:
        raise BisperError(f"{counts}, so it is cut off. Fetch it again, or mend the header")
    if len(edges.rows) > declared:
        edges.notes.append(f"{counts}; all are read")


def read_matrix_market(source: Source, text: Text, options: Options) -> Edges:
    banner = next((line for _, line in filled_lines(text.head)), "")
    kinds = set(banner.lower().split()) if MATRIX_MARKET_BANNER.match(banner) else set()
    if unfit := kinds & {"complex", "hermitian", "skew-symmetric", "vector"}:
        raise BisperError(f"a {min(unfit)} Matrix Market file is no adjacency matrix. Save a real or pattern matrix")
    edges = Edges(options.rules, "Matrix Market", Direction.MATRIX if "general" in kinds else Direction.UNSTATED)
    if "array" in kinds:
        return _read_dense(text, edges, "symmetric" in kinds)
    line, (nodes, columns, entries) = _matrix_size(text.head)
    if nodes != columns:
        raise LineError(line, f"the matrix is {nodes:,} x {columns:,}, and an adjacency matrix must be square")
    first = next((row.split() for number, row in filled_lines(text.head, ("%",)) if number > line), [])
    has_values = len(first) > 2 or bool(kinds & {"real", "integer", "double"})
    is_weighted = has_values and edges.use_weights("the matrix")
    expect_size(edges, source, nodes, entries // 2 if "general" in kinds else entries)
    text.skip_to(line + 1)
    layout = Layout(" ", range(2, 3 + has_values), weight=2 if is_weighted else None, ids=range(1, nodes + 1))
    TableReader(edges, layout).read(text)
    require_all_entries(edges, entries)
    return edges


def _matrix_size(head: Chunk) -> tuple[int, list[int]]:
    """The size line and its three numbers. Network Repository puts it in a comment."""
    commented = None
    for number, line in filled_lines(head):
        match = MATRIX_SIZE.match(line.lstrip("% \t"))
        size = (number, [int(value) for value in match.groups()]) if match else None
        if line.startswith("%"):
            commented = size or commented
            continue
        if size and (commented is None or size[1][0] == size[1][1] >= commented[1][0]):
            return size
        break
    if commented is None:
        raise BisperError("a Matrix Market file needs a line `rows columns entries`. For an edge list: --format edges")
    return commented


def _read_dense(text: Text, edges: Edges, is_symmetric: bool) -> Edges:
    words = [word for chunk in text for _, line in filled_lines(chunk, ("%",)) for word in line.split()]
    try:
        nodes, columns, values = int(words[0]), int(words[1]), np.array(words[2:], dtype=np.float64)
    except (IndexError, ValueError) as cause:
        raise BisperError(f"a dense Matrix Market file holds its size and then only numbers: {cause}") from None
    if not nodes == columns >= 0 or len(values) != (nodes * (nodes + 1) // 2 if is_symmetric else nodes**2):
        raise BisperError(f"the {nodes} x {columns} matrix has {len(values):,} values: it is not square, or is cut off")
    matrix = np.zeros((nodes + 1, nodes + 1))  # labels start at 1
    matrix[1:, 1:][np.triu_indices(nodes) if is_symmetric else tuple(np.indices((nodes, nodes)).reshape(2, -1))] = (
        values
    )
    add_matrix(edges, matrix)
    edges.add_nodes(np.arange(1, nodes + 1))
    return edges


def read_dimacs(source: Source, text: Text, options: Options) -> Edges:
    lines = filled_lines(text.head, (*_DIMACS_NON_EDGES, "#", "%"))
    line, problem = next(lines, (1, ""))
    if not (match := DIMACS_PROBLEM.match(problem)):
        raise LineError(line, "expected DIMACS's `p kind nodes edges`. For an edge list use --format edges")
    nodes, entries = int(match.group(2)), int(match.group(3))
    first = next(lines, (0, "0 0"))[1].split()
    keyword = first[0] if first[0] in ("a", "e") else ""
    start, is_arc = len(keyword), keyword == "a"
    edges = Edges(options.rules, "DIMACS" if keyword else "PACE", Direction.DIRECTED if is_arc else Direction.UNSTATED)
    has_values = len(first) > start + 2 or (is_arc and match.group(1) == "sp")
    origin = ("the column of arc lengths", "resistance") if is_arc else ("the column of edge weights", "conductance")
    weight = start + 2 if has_values and edges.use_weights(*origin) else None
    expect_size(edges, source, nodes, entries // 2 if is_arc else entries)
    text.skip_to(line + 1)
    widths, ends, ids = range(start + 2, start + 3 + has_values), (start, start + 1), range(1, nodes + 1)
    TableReader(edges, Layout(" ", widths, ends, weight, ids=ids, keyword=keyword, skipped=_DIMACS_NON_EDGES)).read(
        text
    )
    require_all_entries(edges, entries)
    return edges
