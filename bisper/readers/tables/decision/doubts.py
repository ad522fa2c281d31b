"""What speaks against the columns that were chosen as the ends: a refusal where it is sure, and else a caution."""

import re
from collections.abc import Iterator

from bisper.errors import BisperError, Caution
from bisper.readers.tables import names
from bisper.readers.tables.evidence import Ends, Evidence

_NAME_THEM = "If two columns do hold nodes, name them with --source-column and --target-column"
_CYTOSCAPE_EDGE = re.compile(r".+ \([^()]+\) .+")
_SWITCHED_OFF = {"0", "false", "no", "off", "out", "open", "inactive"}


def require_edge_table(table: Evidence) -> None:
    """Check a table whose header names no endpoint columns."""
    found = names.find_name("shared name", table.names)
    if found and any(map(_CYTOSCAPE_EDGE.fullmatch, table.column(found[0]).distinct)):
        raise BisperError(
            "this is a Cytoscape edge table, which has both nodes in one column. Export the network as SIF or GraphML"
        )


def require_nodes(table: Evidence, ends: Ends) -> None:
    """Check endpoint columns that were guessed."""
    source, target = map(table.column, ends)
    if found := [table.name(at) for at in ends if at in names.coordinates(table.names)]:
        raise BisperError(
            f"the column {found[0]!r} holds coordinates, not nodes. "
            f"Give each point an id, and write two ids in each row. {_NAME_THEM}"
        )
    is_listing = names.heads_nodes(table.names) and table.column(0).never_repeats
    if is_listing and len(table.rows) > 1 and not source.shared_with(target):
        raise BisperError(f"this looks like a table of nodes. Open the table of edges instead. {_NAME_THEM}")


def weak_ends(table: Evidence, ends: Ends, third: int) -> Iterator[str]:
    """Yield doubts about the first two columns of several, where nothing but their position speaks for them."""
    source, target, other = (table.column(at) for at in (*ends, third))
    are_apart = not source.shared_with(target)
    has_row_names = bool(table.names) and ends[0] > table.indent == 0 and not table.column(0).has_numbers
    if table.names and (are_apart or (has_row_names and not table.name(0) and other.is_numeric)):
        taken = f"{table.shown(ends[0])!r} and {table.shown(ends[1])!r}"
        yield Caution(f"the nodes are guessed to be under {taken}; --source-column and --target-column settle that")
    elif are_apart and other.may_be_labels and target.shared_with(other) >= 0.5 and not source.shared_with(other):
        rival = table.flags((ends[1], third))
        yield Caution(
            f"the first two columns are read as the nodes, but the next two share labels; {rival} takes those"
        )


def require_single_labels(table: Evidence, ends: Ends) -> None:
    """Check endpoint columns that the user has not named."""
    if table.column(ends[1]).are_lists_of(table.column(ends[0])):
        raise BisperError(
            f"the cells of column {table.shown(ends[1])} list several nodes. Write one edge in each row. "
            f"If each cell is one label, use {table.flags(ends)}"
        )


def other_ends(table: Evidence, ends: Ends) -> Iterator[str]:
    """Check the columns beside endpoint columns that were chosen by their names."""
    source, target = map(table.column, ends)
    rival = names.named_ends([name * (at not in ends) for at, name in enumerate(table.names)])
    if rival and names.plain(table.name(rival[0]))[:3] == names.plain(table.name(ends[0]))[:3]:
        others = [table.column(at) for at in rival]
        is_beside = names.plain(table.name(rival[0])).removesuffix("1") == names.plain(table.name(ends[0]))
        is_finer = len(others[0].distinct | others[1].distinct) > len(source.distinct | target.distinct)
        if is_beside or (is_finer and all(column.may_be_labels for column in others)):
            cause = "a second table stands beside the first" if is_beside else "other columns tell more nodes apart"
            yield Caution(f"{cause}; {table.flags(rival)} would read those")
    if len(table.names) == table.width - 1 and source.counts_rows and ends == (0, 1) and table.column(2).may_be_labels:
        yield Caution(f"the header lacks a name; if the first column numbers the rows, use {table.flags((1, 2))}")


def rows_out_of_service(table: Evidence) -> Iterator[str]:
    for at, name in enumerate(table.names):
        if names.is_status_name(name) and (off := _SWITCHED_OFF & set(map(str.lower, table.column(at).distinct))):
            yield Caution(f"rows whose {name!r} is {min(off)!r} are read like the others; remove any that are no edges")
