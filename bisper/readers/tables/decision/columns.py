"""Which columns of an edge list hold its ends and its weights."""

import re
from typing import NamedTuple

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.readers.options import FLAGS, Options
from bisper.readers.tables import names
from bisper.readers.tables.decision import doubts
from bisper.readers.tables.decision.ends import COLUMNS_SEARCHED, guess_ends
from bisper.readers.tables.evidence import Ends, Evidence
from bisper.readers.tables.numbers import (
    MISSING_VALUES,
    is_unix_time,
    may_be_weight,
)
from bisper.readers.weights import Candidate, choose_weight, listed, use_weight

_MADE_UP_NAME = re.compile(r"\d*|column_\d+")  # by pandas and polars, for a column that has none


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
        ends = guess_ends(table, options, edges, weight)
        if not {source, target} <= {None, *ends}:
            raise BisperError("name both ends, with --source-column and --target-column")
    edges.notes += doubts.rows_out_of_service(table)
    if len({*ends, weight}) < 3:
        raise BisperError("--source-column, --target-column and --weight-column must be three different columns")
    if weight is not None:
        use_weight(table.shown(weight), "column", options, edges)
        return Columns(ends, weight)
    return Columns(ends, _guess_weight(table, ends, options, edges))


def _named_column(table: Evidence, options: Options, role: str) -> int | None:
    if (wanted := getattr(options, role)) is None:
        return None
    found = names.find_name(wanted := str(wanted), table.names)
    if len(found) > 1:
        numbers = " or ".join(f"{FLAGS[role]} {at + 1}" for at in found)
        raise BisperError(f"several columns are named {wanted!r}. Use {numbers}")
    if found:
        return found[0]
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= table.width:
        return int(wanted) - 1
    known = f"one of {listed(table.names, 30)}, or " if table.names else ""
    cause = f"there is no column {wanted!r} for {FLAGS[role]}{'' if table.names else ', and no header'}"
    raise BisperError(f"{cause}. Use {known}a number from 1 to {table.width}")


def _guess_weight(table: Evidence, ends: Ends, options: Options, edges: Edges) -> int | None:
    others = [at for at in range(table.width) if at not in ends]
    if all(map(_MADE_UP_NAME.fullmatch, table.names)) or len(table.names) < 3 <= table.width:
        # A header may name only the ends.
        start = table.indent + (bool(table.name(table.indent + 1)) and not table.name(table.indent))
        if sorted(ends) == [start, start + 1] and _is_third_weight(table, start + 2, options, edges):
            return start + 2
    if others and others[0] < min(ends) and table.column(others[0]).counts_rows and not _is_weight(table, others[0]):
        del others[0]
    others = [at for at in others if at >= len(table.names) or not names.is_row_number_name(table.name(at))]
    # Numbers may yet come below the rows in sight.
    awaited = [at for at in others if not (table.has_all_rows or table.column(at).distinct)]
    awaited = [at for at in awaited if names.weight_kind(table.name(at))]
    candidates = [Candidate(table.shown(at), table.column(at).has_numbers or at in awaited) for at in others]
    chosen = choose_weight(candidates, "column", options, edges)
    return None if chosen is None else others[chosen]


def _is_weight(table: Evidence, column: int) -> bool:
    return names.is_measure_name(table.name(column))


def _is_third_weight(table: Evidence, third: int, options: Options, edges: Edges) -> bool:
    fields = [cell for cell in table.column(third).cells if cell]
    if not fields or options.weights == "ignore":
        return False
    if not any(may_be_weight(field) or field.lower() in MISSING_VALUES for field in fields):
        edges.notes.append(f"column {third + 1} ({fields[0][:30]!r}) holds no numbers and is ignored")
        return False
    if options.weights is None and 2 * sum(map(is_unix_time, fields)) > len(fields):
        raise BisperError(
            f"column {third + 1} ({fields[0]}) looks like Unix times, so it is ambiguous. "
            "Use --weights ignore, or --weights conductance if they are weights"
        )
    edges.use_weights(f"column {third + 1}")
    if table.width > third + 1:
        has_numbers = any(table.column(at).has_numbers for at in range(third + 1, min(table.width, COLUMNS_SEARCHED)))
        edges.notes.append((Caution if has_numbers else str)("the columns after the third are ignored"))
    return True
