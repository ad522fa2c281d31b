"""Matrix Market, coordinate or array, also as Network Repository writes it."""

import re

import numpy as np
import scipy.sparse

from bisper.building.edges import Direction, Edges, counted
from bisper.building.limits import require_memory
from bisper.errors import BisperError
from bisper.messages import option
from bisper.readers.declared import expect_size, require_all_entries
from bisper.readers.objects.columns import add_rows
from bisper.readers.objects.matrices import MatrixEdges, add_matrix, summed_entries
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.tables.layout import Layout
from bisper.readers.tables.reader import TableReader
from bisper.readers.text import Text

_BANNER = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
_SIZE = re.compile(r"(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})$")


def claims(file: File) -> bool:
    size = _SIZE.match(file.first_line("%")) if file.source.suffix == ".mtx" else None
    return bool(_BANNER.match(file.first_line()) or (size and size[1] == size[2]))


def read(file: File) -> Edges:
    text, banner = file.text, file.first_line()
    kinds = set(banner.lower().split()) if _BANNER.match(banner) else set()
    if unfit := kinds & {"complex", "hermitian", "skew-symmetric", "vector"}:
        raise BisperError(f"a {min(unfit)} Matrix Market file is no adjacency matrix. Save a real or pattern matrix")
    edges = MatrixEdges(file.options, "Matrix Market", Direction.MATRIX if "general" in kinds else Direction.UNSTATED)
    if "array" in kinds:
        return _read_dense(text, edges, "symmetric" in kinds)
    line, (nodes, columns, entries) = _size(text)
    if nodes != columns:
        raise LineError(line, f"the matrix is {nodes:,} x {columns:,}, and an adjacency matrix must be square")
    first = next((row.split() for number, row in text.head.filled_lines(("%",)) if number > line), [])
    has_values = len(first) > 2 or bool(kinds & {"real", "integer", "double"})
    if has_values:
        edges.use_weights("the matrix")
    expect_size(edges, file.source, nodes, entries // 2 if "general" in kinds else entries)
    text.skip_to(line + 1)
    layout = Layout(" ", range(2, 3 + has_values), weight=2 if has_values else None, ids=range(1, nodes + 1))
    try:
        TableReader(edges, layout).read(text)
        found = len(edges.rows) + edges.zeros
    except LineError:
        # A duplicate may make up for a negative entry. Only this rare case needs all entries in memory.
        if not edges.met_negative:
            raise
        stored = _StoredEntries(edges.rules, edges.format)
        text = file.open_text()
        text.skip_to(line + 1)
        TableReader(stored, layout).read(text)
        found, sums = len(stored.rows), stored.sums()
        if (sums.data < 0).any():
            raise
        edges.rows.clear()
        edges.zeros = 0
        add_rows(edges, sums.row, sums.col, sums.data, lambda at: f"entry ({sums.row[at]}, {sums.col[at]})")
    require_all_entries(edges, entries, found)
    if edges.zeros:
        edges.notes.append(f"a zero in a matrix is no edge ({counted(edges.zeros, 'row')})")
    return edges


class _StoredEntries(Edges):
    """The entries as the file lists them, whatever their sign."""

    def add(self, ends: np.ndarray, weights: np.ndarray | None = None) -> None:
        self.rows.append(ends, weights)
        require_memory(0, 2 * len(self.rows), weighted=True)

    def sums(self) -> scipy.sparse.coo_array:
        ends, values = self.rows.read(0, len(self.rows))
        return summed_entries(scipy.sparse.coo_array((values, (ends[::2], ends[1::2]))))


def _size(text: Text) -> tuple[int, list[int]]:
    """Return the size line and its three numbers. Network Repository puts it in a comment, where a date may be too."""
    commented = plain = None
    for number, line in text.head.filled_lines():
        match = _SIZE.match(line.lstrip("% \t"))
        size = (number, [int(value) for value in match.groups()]) if match else None
        if not line.startswith("%"):
            plain = size
            break
        commented = size or commented
    if commented and plain:
        rows, columns, entries = plain[1]
        lines = sum(1 for _ in text.head.filled_lines(("%",)))
        is_borne_out = entries == lines - 1 if text.is_all_in_head else entries >= lines - 1
        is_size = is_borne_out and not (commented[1][2] == lines and commented[1][0] == commented[1][1])
        return plain if rows == columns and (is_size or rows >= commented[1][0]) else commented
    if found := plain or commented:
        return found
    raise BisperError(
        "a Matrix Market file needs a line `rows columns entries`. For an edge list, use " + option(format="edges")
    )


def _read_dense(text: Text, edges: MatrixEdges, is_symmetric: bool) -> Edges:
    words = [word for chunk in text for _, line in chunk.filled_lines(("%",)) for word in line.lower().split()]
    try:
        nodes, columns = int(words[0]), int(words[1])
        values = np.array([word.replace("d", "e") for word in words[2:]], dtype=np.float64)
    except (IndexError, ValueError) as cause:
        raise BisperError(f"a dense Matrix Market file holds its size and then only numbers: {cause}") from None
    if not nodes == columns >= 0 or len(values) != (nodes * (nodes + 1) // 2 if is_symmetric else nodes**2):
        raise BisperError(f"the {nodes} x {columns} matrix has {len(values):,} values: it is not square, or is cut off")
    matrix = np.zeros((nodes, nodes))
    matrix[np.triu_indices(nodes) if is_symmetric else tuple(np.indices((nodes, nodes)).reshape(2, -1))] = values
    add_matrix(edges, matrix, first_label=1)
    return edges


FORMAT = Format("mtx", read, Sign.FIRST_LINES, claims)
