"""Which columns hold the ends of the edges, for a user who has not named them."""

from collections.abc import Iterator
from itertools import pairwise

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.readers.options import Options
from bisper.readers.tables import names
from bisper.readers.tables.decision import doubts
from bisper.readers.tables.decision.shape import AS_LISTS
from bisper.readers.tables.evidence import Ends, Evidence
from bisper.readers.tables.numbers import is_fraction, is_quantity, is_unix_time
from bisper.readers.tables.values import Values

COLUMNS_SEARCHED = 12
_MANY_ROWS = 30


def guess_ends(table: Evidence, options: Options, edges: Edges, weight: int | None) -> Ends:
    if ends := names.named_ends(table.names) or names.lettered_ends(table.names):
        edges.notes += doubts.other_ends(table, ends)
    else:
        doubts.require_edge_table(table)
        ends = _ends_by_evidence(table, options, edges, weight)
        doubts.require_nodes(table, ends)
    doubts.require_single_labels(table, ends)
    return ends


def _ends_by_evidence(table: Evidence, options: Options, edges: Edges, weight: int | None) -> Ends:
    usable = [at for at in range(min(table.width, COLUMNS_SEARCHED)) if at != weight and table.column(at).distinct]
    if table.names and len(usable) > 2:
        usable = usable[names.first_two([table.name(at) for at in usable])[0] :]
        is_weight = [bool(names.weight_kind(table.name(at))) for at in usable]
        if is_weight[:3] == [False, False, True]:  # weights come right after their ends
            del usable[2:]
        usable = [at for at, is_skipped in zip(usable, is_weight, strict=False) if not is_skipped]
    if len(usable) < 2 or table.width < 3:
        return names.first_two(table.names)
    first = usable[0], usable[1]
    if len(usable) > 2 and _is_relation(table, first):
        return first[0], usable[2]
    if options.format is None:
        _require_no_block_of_numbers(table, first)
    readings = list(_readings(table, first, usable))
    if len(readings) > 1 and options.format and not table.names:  # the user has said that each row starts an edge
        edges.notes.append(Caution(f"the first two columns are the nodes; {table.flags(readings[1])} takes others"))
    elif len(readings) > 1:
        choices = " or ".join(table.flags(ends) for ends in readings)
        raise BisperError(f"more than one pair of columns may hold the nodes. Use {choices}")
    if readings[0] != first:
        source, target = (table.shown(column) for column in readings[0])
        cause = f"the nodes are taken from the columns {source} and {target}, which share labels"
        edges.notes.append(Caution(f"{cause}; {table.flags(first)} would take the first two"))
    elif len(usable) > 2 and len(table.rows) > 1 and options.format is None:
        edges.notes += list(_doubts(table, usable)) or doubts.weak_ends(table, first, usable[2])
    return readings[0]


def _is_relation(table: Evidence, first: Ends) -> bool:
    """Return whether the second column is one by its name, or by values that nothing else has."""
    left, right = map(table.column, first)
    is_known = names.is_relation_name(table.name(first[1])) or all(map(names.is_relation, right.distinct))
    return is_known and not left.shared_with(right)


def _doubts(table: Evidence, usable: list[int]) -> Iterator[str]:
    """The first two columns stay the ends, on evidence that is too weak for another reading."""
    left, right, third = map(table.column, usable[:3])
    rival = usable[1], usable[2]
    if len(table.rows) < 3 or not left.never_repeats or names.is_measure_name(table.name(usable[2])):
        return
    is_star = len(right.distinct) == 1 and left.is_numeric == right.is_numeric
    are_alike = third.may_be_labels and right.is_numeric == third.is_numeric
    if left.shared_with(right):
        may_be_ids = left.counts_rows and left.equal_to(right) > 0 and are_alike
    else:
        may_be_ids = _label_overlap(table, rival) >= 0.5 or (left.counter is not None and are_alike and not is_star)
    lists = table.lists
    words_are_nodes = not third.is_numeric and lists.rest_among_front >= 0.5
    if may_be_ids:
        yield Caution(f"the first two columns are read as the nodes; if the first holds ids, use {table.flags(rival)}")
    elif not table.names and lists.are_alike and (lists.are_mutual or words_are_nodes):
        yield Caution(f"each row is read as one edge. {AS_LISTS}")


def _readings(table: Evidence, first: Ends, usable: list[int]) -> Iterator[Ends]:
    """Yield the first two columns, unless another two share labels, and the evidence explains the
    first two otherwise.
    """
    left, right = table.column(first[0]), table.column(first[1])
    own = left.shared_with(right)
    pairs = [(first[0], usable[2])] if len(usable) > 2 and not own else []
    pairs += pairwise(usable[1:])
    overlaps = {pair: overlap for pair in pairs if (overlap := _label_overlap(table, pair))}
    if not overlaps:
        yield first
        if len(usable) > 2 and _may_number_edges(table, usable):
            yield usable[1], usable[2]
        elif not own:
            yield from _distant_rivals(table, usable)
        return
    rival = max(overlaps, key=overlaps.__getitem__)
    are_numbers = table.column(rival[0]).is_numeric
    if rival[0] == first[0]:  # between them is a relation, or a weight
        is_sure = not are_numbers or (len(right.distinct) == 1 and not right.is_numeric) or not right.may_be_labels
        is_possible = right.is_handful and not right.is_numeric
    elif are_numbers and not table.names and (table.width == 3 or not (own or right.is_numeric or right.is_handful)):
        is_sure = is_possible = False  # an unnamed numeric third column stays the weight
    elif are_numbers and _is_star(left, right):
        is_sure = is_possible = False
    elif own:
        # Ids that count the rows share labels with any nodes that are numbered too, as in `id u v length`.
        enough = min(own, 0.5) if _has_lengths(table, rival[1] + 1) else own
        is_possible = left.counts_rows and overlaps[rival] >= enough and rival[0] == first[1]
        is_possible |= left.counts_rows and left.equal_to(right) > 0.3
        is_sure = is_possible and (own <= 0.6 * overlaps[rival] or left.equal_to(right) > 0.3)
        is_possible &= bool(table.names) or left.cells[1:] != right.cells[:-1]  # a path or a ring
    else:
        is_sure = left.never_repeats and (rival[0] == first[1] or (right.never_repeats and not are_numbers))
        is_sure &= rival == min(overlaps)
        is_possible = left.never_repeats or (overlaps[rival] >= 0.5 and (not are_numbers or rival[0] == first[1]))
    if not is_sure:
        yield first
    if is_sure or is_possible:
        yield rival
    elif _may_number_many_edges(table, usable):
        yield usable[1], usable[2]


def _has_lengths(table: Evidence, column: int) -> bool:
    values = table.column(column)
    return values.is_numeric and not any(map(is_unix_time, values.distinct))


def _is_star(hub: Values, leaves: Values) -> bool:
    """Return whether the rows join one node to each of those that are numbered after it."""
    return len(hub.distinct) == 1 and Values(hub.cells[:1] + leaves.cells).counts_rows


def _distant_rivals(table: Evidence, usable: list[int]) -> Iterator[Ends]:
    """Yield two columns of words with something between them, where the first two share no label."""
    if not table.names and len(usable) == 3:
        right, third = table.column(usable[1]), table.column(usable[2])
        are_words = third.may_be_labels and all(cell[0].isalpha() for cell in right.distinct | third.distinct)
        if are_words and right.is_handful and len(third.distinct) > max(len(right.distinct), len(third.cells) // 4):
            yield usable[0], usable[2]  # a relation between two sides, such as drugs and proteins
    for pair in zip(usable[1:], usable[3:], strict=False):
        if not table.column(pair[0]).has_numbers and _label_overlap(table, pair) >= 0.5:
            yield pair


def _label_overlap(table: Evidence, pair: Ends) -> float:
    """Score the overlap of two columns' labels. Numbers meet by chance, so they need more in common than words do."""
    one, other = map(table.column, pair)
    if not (one.may_be_labels and other.may_be_labels) or any(names.is_measure_name(table.name(at)) for at in pair):
        return 0
    overlap = one.shared_with(other)
    if one.equal_to(other) > 0.3 or (one.is_handful and other.is_handful and len(one.cells) > 40):
        return 0  # two categories
    return overlap if overlap > 0.3 or not one.is_numeric else 0


def _may_number_edges(table: Evidence, usable: list[int]) -> bool:
    signs = _may_number_many_edges, _may_number_sparse_edges, _may_number_two_sides
    return any(sign(table, usable) for sign in signs)


def _may_number_many_edges(table: Evidence, usable: list[int]) -> bool:
    """Ascending ids share labels with any numbered nodes. The first two columns would also do for a tree's children
    and parents, but then the third seldom has as many values as the second, or is in order."""
    ids, one, other = map(table.column, usable[:3])
    if len(ids.cells) < _MANY_ROWS or not (ids.never_repeats and ids.ascends) or one.never_repeats:
        return False
    if names.is_measure_name(table.name(usable[2])) or not (table.names or _has_lengths(table, usable[2] + 1)):
        return False
    are_alike = all(column.is_numeric and column.may_be_labels for column in (one, other))
    if not are_alike or other.is_handful or any(map(is_unix_time, other.distinct)):
        return False
    return 2 * len(other.distinct) >= len(one.distinct) or other.ascends


def _may_number_sparse_edges(table: Evidence, usable: list[int]) -> bool:
    """In the first rows of a large graph, even the two columns of nodes may share next to nothing."""
    ids, one, other = map(table.column, usable[:3])
    if table.has_all_rows or not ids.counts_rows or (not table.names and table.width == 3):
        return False
    is_varied = min(len(one.distinct), len(other.distinct)) > len(ids.cells) // 10
    is_alike = one.is_numeric == other.is_numeric and one.may_be_labels and other.may_be_labels
    return is_varied and is_alike and ids.shared_with(one) < 0.2 and not names.is_measure_name(table.name(usable[2]))


def _may_number_two_sides(table: Evidence, usable: list[int]) -> bool:
    """Return whether a row counter may stand beside the two columns of a star or of a bipartite graph."""
    ids, one, other = map(table.column, usable[:3])
    if ids.counter is None or len(ids.cells) < 3 or names.is_measure_name(table.name(usable[2])):
        return False
    if one.is_numeric and other.is_numeric:
        return bool(ids.counter and table.names) and one.may_be_labels and other.may_be_labels
    are_words = all(cell[:1].isalpha() for cell in one.cells + other.cells)
    return are_words and not (ids.counter and one.cells[0].startswith(ids.counter))


def _require_no_block_of_numbers(table: Evidence, first: Ends) -> None:
    """Incidence matrices, rasters and measurements have no columns of nodes."""
    cells = [cell for row in table.rows for cell in row[1:]]
    if table.width < 4 or len(table.rows) < 3 or not all(map(is_quantity, set(cells) - {""})):
        return
    heads, zeros = table.column(0), sum(cell in ("", "0", "0.0") for cell in cells)
    is_incidence = heads.never_repeats and not heads.is_numeric and "0" in table.column(first[1]).distinct
    # In a raster, or in lists of equal length, every column holds the same values.
    alike = [heads.shared_with(table.column(at)) >= 0.4 for at in range(1, min(table.width, COLUMNS_SEARCHED))]
    pairs = {tuple(row[:2]) for row in table.rows if row[:1] != row[1:2]}
    may_be_lists = table.lists.firsts_differ and not table.lists.has_repeats
    is_uniform = sum(alike) >= 0.8 * len(alike) and (len(pairs) < len(table.rows) or may_be_lists)
    if (
        (is_uniform and not table.names and table.width > 5)
        or (set(cells) <= {"0", "1", ""} and len(heads.distinct - {"0", "1"}) in (0, len(table.rows)))
        or (is_incidence and 3 * zeros > len(cells))
        or any(map(is_fraction, table.column(first[1]).distinct))
    ):
        as_lists = f". {AS_LISTS}" if heads.never_repeats and table.lists.rest_among_front >= 0.5 else ""
        raise BisperError(
            "this is a block of numbers, but no square adjacency matrix, and no columns in it look like nodes. "
            "Write one edge in each row, or give a raster its ESRI header. "
            f"If two columns do hold nodes, name them with --source-column and --target-column{as_lists}"
        )
