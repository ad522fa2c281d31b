"""Whether a table lists edges, is a matrix, or lists each node's neighbours."""

from collections.abc import Iterator

from bisper.errors import BisperError
from bisper.readers.options import Options
from bisper.readers.tables import names
from bisper.readers.tables.decision.matrices import matrix_signs, require_no_cross_table
from bisper.readers.tables.decision.weighing import EDGES, Reading, Sign, Strength, use, weigh
from bisper.readers.tables.evidence import Evidence
from bisper.readers.tables.numbers import is_number, is_quantity
from bisper.readers.tables.values import Values

LISTS = Reading("each row is a node and its neighbours", use(format="adjlist"), "adjlist")
AS_LISTS = LISTS.advice
_SIF = Reading("each row is a node, a relation and other nodes", use(format="sif"), "sif")
_EDGE_INDEX = Reading("they are the sources and the targets", use(format="edge_index"), "edge_index")
_NAMED_ON_THE_RIGHT = Reading("it is a matrix", "move them to the first column")


def decide_shape(table: Evidence, options: Options) -> str:
    """Return the name of the format: `edges`, `matrix`, `adjlist` or `sif`."""
    if options.columns or not table.rows:
        return "edges"
    require_whole_labels(table, options)
    if not (signs := list(matrix_signs(table, options))):
        return weigh(EDGES, _other_signs(table), []).shape
    lists = table.lists
    # The lists of a dense graph may happen to form a square.
    if lists.are_alike and lists.are_possible and lists.are_mutual and options.header is None:
        signs.append(signs[0]._replace(reading=LISTS))
    return weigh(EDGES, signs, []).shape


def require_whole_labels(table: Evidence, options: Options) -> None:
    """Python prints a tuple as (0, 1), which a split at its comma or its blank cuts in two."""
    cells = table.column(table.indent).cells
    is_open = [cell.startswith(("(", "[")) and not {")", "]"} & set(cell) for cell in cells]
    if cells and all(is_open) and options.format is None:
        raise BisperError(
            f"the rows start with {cells[0][:30]!r}, a bracket that the field does not close. "
            "Remove brackets around edges, and put quotes around labels such as (0, 1)"
        )


def _other_signs(table: Evidence) -> Iterator[Sign]:
    if table.has_lists_in_cells:
        yield Sign(Strength.CERTAIN, "the cells list several nodes", LISTS)
        return
    if names.named_ends(table.names) or any(map(names.weight_kind, table.names)):
        return
    if _has_names_on_the_right(table):
        yield Sign(Strength.EVEN, "the last column repeats the names of the columns", _NAMED_ON_THE_RIGHT)
    if len(table.names) > 2 and all(is_quantity(cell) for row in table.rows for cell in row[1:] if cell):
        require_no_cross_table(table.column(0).distinct, table.names[1:])
    lists = table.lists
    is_ragged = len(lists.widths) > 1
    if is_ragged and _is_sif(table):
        yield Sign(Strength.CERTAIN, "the second field is a relation", _SIF)
    elif lists.are_alike and (is_ragged or lists.start or not table.names):
        if len(lists.rows) == 2 and not is_ragged and not table.names and _may_be_edge_index(*lists.rows):
            yield Sign(Strength.EVEN, f"the table has two rows of {len(lists.rows[0]):,} nodes", _EDGE_INDEX)
        elif lists.are_possible:
            yield Sign(_strength_of_lists(table), "the table reads both as adjacency lists and as edges", LISTS)


def _has_names_on_the_right(table: Evidence) -> bool:
    head, *body = table.lines
    lasts = {row[-1] for row in body}
    is_named = 2 < len(lasts) == len(body) and lasts <= set(head) and not any(map(is_number, lasts))
    return is_named and all(is_quantity(cell) for row in body for cell in row[:-1] if cell)


def _strength_of_lists(table: Evidence) -> Strength:
    lists = table.lists
    shortest, longest, are_nodes = min(lists.widths), max(lists.widths), lists.rest_among_front >= 0.5
    if shortest < longest and (lists.are_mutual or (are_nodes and (longest > 3 or shortest == 1))):
        if table.is_padded and shortest > 2 and not lists.are_mutual:
            return Strength.NONE  # These are weights, beside a column with gaps.
        return Strength.CERTAIN if len(lists.widths) > 2 or lists.are_mutual or shortest < 3 else Strength.EVEN
    if len(lists.widths) > 3 and not table.is_padded and table.column(0).is_numeric:
        return Strength.CERTAIN
    is_possible = longest > 3 and (lists.are_mutual or (shortest < longest and not table.is_padded))
    return Strength.EVEN if is_possible else Strength.NONE


def _may_be_edge_index(first: list[str], second: list[str]) -> bool:
    rest = list(zip(first[2:], second[2:], strict=True))
    is_shared = any(source in second or target in first for source, target in rest)
    return len(first) > 4 or (len(first) == 4 and is_shared and all(source != target for source, target in rest))


def _is_sif(table: Evidence) -> bool:
    first, second = table.column(0), table.column(1)
    has_weights = all(map(is_number, table.column(3).distinct)) != table.column(2).is_numeric
    if table.names or has_weights or not second.distinct or second.shared_with(first):
        return False
    targets = Values([field for row in table.rows for field in row[2:]])
    is_apart = not any(map(is_number, second.distinct)) and not second.shared_with(targets)
    return all(map(names.is_relation, second.distinct)) or (
        is_apart and second.is_handful and first.shared_with(targets) > 0
    )
