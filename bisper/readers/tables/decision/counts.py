"""Whether the first row of an edge list counts its nodes and edges."""

from collections.abc import Callable

from bisper.readers.tables.decision.weighing import Reading, Sign, Strength, use, weigh
from bisper.readers.tables.evidence import Evidence

_TOO_MANY_FOR_CHANCE = 30


def starts_with_counts(table: Evidence, line: int, count_rows: Callable[[int], int], notes: list[str]) -> bool:
    """`count_rows` takes the most rows that the counts allow, and counts those below the first if that is in doubt."""
    first, *rest = (row[table.indent :] for row in table.rows or [[]])
    if len(rest) < 2 or not 2 <= len(first) <= 4 or not all(field.isdecimal() and len(field) < 19 for field in first):
        return False
    numbers, labels = list(map(int, first)), {label for row in rest for label in row[:2]}
    ids = [int(label) for label in labels if label.isdecimal() and len(label) < 19]
    # A loop is an unlikely first edge, and so is one that has other fields or another kind of label than the rest.
    is_unlike = first[0] == first[1] or not ids or all(len(row) != len(first) for row in rest)
    is_telling = is_unlike or len(rest) >= _TOO_MANY_FOR_CHANCE
    # Other ways to count match by chance more often, so in a short file they must also bring a node of their own.
    is_suspect = is_telling or (len(rest) > 3 and not labels.issuperset(first[:2]))
    # Matrix Market's size line gives the number of nodes twice.
    orders = [(0, 1)] + [(1, 0)] * is_suspect + [(0, 2)] * (len(first) == 3 and first[0] == first[1])
    for nodes, edges in ((numbers[one], numbers[other]) for one, other in orders):
        has_spare_nodes = (is_unlike or not table.has_all_rows) and nodes > len(labels)
        fits_nodes = has_spare_nodes or nodes in (len(labels), *([max(ids), max(ids) + 1] if ids else ()))
        if not fits_nodes or 2 * edges < len(rest):
            continue
        rows = len(rest) if table.has_all_rows else count_rows(2 * edges)
        if rows == edges or (rows == 2 * edges and is_suspect):
            # A path or a ring that is listed from its last node always starts with its own counts.
            is_descending = (
                abs(nodes - edges) == 1 and not is_unlike and not set(first).isdisjoint(rest[0][:2]) and rows > 3
            )
            strength = Strength.WEAK if is_descending else Strength.STRONG if is_telling else Strength.EVEN
            counts = Reading(f"line {line} counts the nodes and edges", use(header=True))
            sign = Sign(strength, "the first row agrees with the size of the graph", counts)
            return weigh(Reading("that line is an edge", use(header=False)), [sign], notes) is counts
    return False
