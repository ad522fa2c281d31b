"""Which columns of an edge list hold its ends and its weights."""

import re
from typing import NamedTuple

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.messages import joined, option
from bisper.readers.no_value import is_no_value
from bisper.readers.options import Options
from bisper.readers.tables import names
from bisper.readers.tables.decision.ends import guess_ends
from bisper.readers.tables.evidence import COLUMNS_SEARCHED, Ends, Evidence
from bisper.readers.tables.numbers import is_quantity, is_unix_time, may_be_weight
from bisper.readers.weights import Candidate, choose_weight, listed, use_weight

_MADE_UP_NAME = re.compile(r"\d*|column_\d+")  # by pandas and polars, for a column that has none
_SWITCHED_OFF = {"0", "false", "no", "off", "out", "open", "inactive"}


class Columns(NamedTuple):
    ends: Ends
    weight: int | None


def decide_columns(table: Evidence, options: Options, edges: Edges) -> Columns:
    """Return where an edge list has its ends and its weights.
    `edges` is told what the weights mean, and gets the notes.
    """
    source, target, weight = (_named_column(table, options, role) for role in ("source", "target", "weight"))
    if source is not None and target is not None:
        ends = source, target
    else:
        ends = guess_ends(table, options, edges.notes, weight)
        if not {source, target} <= {None, *ends}:
            raise BisperError("only one end is named. Give both " + option(source=None) + " and " + option(target=None))
    for at, name in enumerate(table.names):
        if names.is_status_name(name) and (off := _SWITCHED_OFF & set(map(str.lower, table.column(at).distinct))):
            rows = f"rows whose {name!r} is {min(off)!r}"
            edges.notes.append(Caution(f"{rows} are read like the others; remove any that are no edges"))
    if len({*ends, weight}) < 3:
        raise BisperError("the two ends and the weight must be in three different columns. Name others")
    if weight is not None:
        use_weight(table.shown(weight), "column", options, edges)
        return Columns(ends, weight)
    return Columns(ends, _guess_weight(table, ends, options, edges))


def _named_column(table: Evidence, options: Options, role: str) -> int | None:
    if (wanted := getattr(options, role)) is None:
        return None
    found = names.find_name(wanted := str(wanted), table.names)
    if len(found) > 1:
        numbers = joined(option(**{role: at + 1}) for at in found)
        raise BisperError(f"several columns are named {wanted!r}. Use " + numbers)
    if found:
        return found[0]
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= table.width:
        return int(wanted) - 1
    known = f"one of {listed(table.names, 30)}, or " if table.names else ""
    cause = f"there is no column {wanted!r}{'' if table.names else ', and no header'}"
    raise BisperError(f"{cause}. Give " + option(**{role: None}) + f" {known}a number from 1 to {table.width}")


def _guess_weight(table: Evidence, ends: Ends, options: Options, edges: Edges) -> int | None:
    others = [at for at in range(table.width) if at not in ends]
    if all(map(_MADE_UP_NAME.fullmatch, table.names)) or len(table.names) < 3 <= table.width:
        # A header may name only the ends.
        start = table.indent + (bool(table.name(table.indent + 1)) and not table.name(table.indent))
        if sorted(ends) == [start, start + 1] and _is_third_weight(table, start + 2, options, edges):
            return start + 2
    if (
        others
        and others[0] < min(ends)
        and table.column(others[0]).counts_rows
        and not names.is_measure_name(table.name(others[0]))
    ):
        del others[0]
    others = [at for at in others if at >= len(table.names) or not names.is_row_number_name(table.name(at))]
    # Numbers may yet come below the rows in sight.
    awaited = [at for at in others if not (table.has_all_rows or table.column(at).distinct)]
    awaited = [at for at in awaited if names.weight_kind(table.name(at))]
    candidates = [
        Candidate(table.shown(at), table.column(at).has_numbers or at in awaited, _is_measurement(table, at, ends))
        for at in others
    ]
    chosen = choose_weight(candidates, "column", options, edges)
    return None if chosen is None else others[chosen]


def _is_measurement(table: Evidence, column: int, ends: Ends) -> bool:
    """Weights are not negative, not all zero, no times or coordinates, and not a second name of one end."""
    values, name = table.column(column), table.name(column)
    if not values.distinct or names.weight_kind(name):
        return True
    if values.distinct == {"0"} or not all(is_quantity(cell) and cell[0] != "-" for cell in values.distinct):
        return False
    is_alias = values.may_be_labels and not values.never_repeats and len(values.distinct) > 2
    is_alias = is_alias and any(values.identifies(table.column(end)) for end in ends)
    is_position = all(map(is_unix_time, values.distinct)) or column in names.coordinates(table.names)
    return not is_position and (names.is_measure_name(name) or not is_alias)


def _is_third_weight(table: Evidence, third: int, options: Options, edges: Edges) -> bool:
    fields = [cell for cell in table.column(third).cells if cell]
    if not fields or options.weights == "ignore":
        return False
    if not any(may_be_weight(field) or is_no_value(field) for field in fields):
        edges.notes.append(f"column {third + 1} ({fields[0][:30]!r}) holds no numbers and is ignored")
        return False
    if options.weights is None and 2 * sum(map(is_unix_time, fields)) > len(fields):
        raise BisperError(
            f"column {third + 1} ({fields[0]}) looks like Unix times, so it is ambiguous. "
            "Use " + option(weights="ignore") + ", or " + option(weights="conductance") + " if they are weights"
        )
    edges.use_weights(f"column {third + 1}")
    if table.width > third + 1:
        has_numbers = any(table.column(at).has_numbers for at in range(third + 1, min(table.width, COLUMNS_SEARCHED)))
        edges.notes.append((Caution if has_numbers else str)("the columns after the third are ignored"))
    return True
