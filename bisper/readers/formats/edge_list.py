"""Edge lists: SNAP, CSV, Gephi, networkx and KONECT. Any table that no other format claims comes here first."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bisper.building.edges import Direction, Edges
from bisper.building.limits import require_memory_and_disk
from bisper.building.ranking import rank_text
from bisper.errors import BisperError, Caution
from bisper.messages import Message, option
from bisper.readers.formats.adjacency_matrix import read_grid
from bisper.readers.options import COLUMNS, Options
from bisper.readers.registry import File, Format, read_as
from bisper.readers.source import LineError, Source
from bisper.readers.tables.decision import slips
from bisper.readers.tables.decision.columns import Columns, decide_columns
from bisper.readers.tables.decision.counts import starts_with_counts
from bisper.readers.tables.decision.shape import EDGES, LISTS, decide_shape
from bisper.readers.tables.decision.weighing import weigh
from bisper.readers.tables.evidence import Evidence
from bisper.readers.tables.fields import comment_marks, weight_attribute
from bisper.readers.tables.layout import ANY_WIDTH, Layout
from bisper.readers.tables.names import named_ends
from bisper.readers.tables.numbers import Notation, is_number
from bisper.readers.tables.reader import TableReader
from bisper.readers.tables.sniffing import Sample
from bisper.readers.text import Text
from bisper.readers.weights import Candidate, choose_weight, listed, use_weight

_KONECT = re.compile(r"%\s*(sym|asym|bip|bipartite)\s+(\w+)$")
_KONECT_COUNTS = re.compile(r"%\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})$")
_SNAP_COUNTS = re.compile(r"Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", re.IGNORECASE)
_NO_EDGE_LIST = "The file may be no edge list. If it is one, correct this row, and else export its edges as CSV"
_DIRECTED = re.compile(r"\b(directed|asym)\b", re.IGNORECASE)
_NUMERIC_ATTRIBUTE = re.compile(r"""[{,]\s*['"]([^'"]+)['"]\s*:\s*(?:np\.\w+\()?(?:[-+.\d]|inf)""")


def read(file: File) -> Edges:
    sample, options, notes = file.sample, file.options, list[str]()
    if not sample.body and not file.text.is_all_in_head:
        raise BisperError("there is no edge near the start of the file. Remove what comes before the first one")
    konect = _KONECT.match(sample.comments[0]) if sample.comments else None
    if not (options.format or konect or _has_dictionaries(sample.evidence)):
        reading = decide_shape(sample.evidence, options, notes)
        if reading is not EDGES:
            return read_grid(file, reading.grid) if reading.grid else read_as(reading.shape, file)
    if sample.body and options.header is None and not (sample.evidence.names or konect):
        line = sample.body[0].line
        if starts_with_counts(sample.evidence, line, partial(_count_rows, file), notes):
            file.sample = sample.below_first_row()
    edges = _read_edges(file, konect)
    edges.notes[:0] = notes
    return edges


def _count_rows(file: File, most: int) -> int:
    """Count the rows below the first, unless the file's size shows that there are far more than `most`."""
    head, marks = file.text.head, "|".join(comment_marks(file.sample.separator)).encode()
    if file.source.size * head.line_count // len(head.content) > 2 * most:
        return -1
    row = re.compile(rb'(?m)^[ \t,;|"]*+(?!%b).' % marks)
    count = sum(len(row.findall(chunk.content)) for chunk in Text(file.source.open(), file.options.encoding))
    file.text = Text(file.source.open(), file.options.encoding)
    return count - file.sample.evidence.start - 1


def _read_edges(file: File, konect: re.Match[str] | None) -> Edges:
    sample, text, options = file.sample, file.text, file.options
    kind, weighting = konect.groups() if konect else ("", "")
    if weighting == "dynamic":
        raise BisperError("a KONECT `dynamic` file adds and removes edges over time. Keep the edges of one moment")
    description = (
        f"{'KONECT' if konect else 'edge list'}, {sample.description}{', with a header' if sample.header else ''}"
    )
    edges = Edges(options.rules, description, Direction.UNDIRECTED if kind == "sym" else _direction(sample))
    edges.stated_counts = _stated_counts(sample, konect is not None, kind.startswith("bip"))
    layout = _layout(sample, options, edges, weighting)
    slips.require_cleanly_split_fields(sample, text.head, layout, options)
    edges.notes[:0] = _preamble_notes(sample, layout)
    edges.notes += [*slips.title_notes(sample, layout.ends), *slips.second_table_notes(sample.body)]
    _require_memory_and_disk(file.source, text, edges)
    text.skip_to(sample.line_of(sample.evidence.start))
    (_read_two_sides if kind.startswith("bip") else _read_rows)(file, layout, edges)
    return edges


def _read_rows(file: File, layout: Layout, edges: Edges) -> None:
    reader, options, table = TableReader(edges, layout), file.options, file.sample.evidence
    reader.read(file.text)

    def naming(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def pairs_with(wanted: list[int]) -> set[tuple[int, int]]:
            blocks = (ends.reshape(-1, 2) for ends, _ in edges.rows.blocks())
            found = [ends[np.isin(ends, ids[np.isin(ranks, wanted)]).any(axis=1)] for ends in blocks]
            return set(map(tuple, ranks[ids.searchsorted(np.concatenate(found))].tolist()))

        labels, ranks = reader.naming(ids)
        if isinstance(labels[0], str):
            slips.require_no_commented_edges(labels, reader.comments)
            if not options.format and options.header is not False and len(edges.rows) > 1:
                weigh(EDGES, slips.stray_row_signs(labels, pairs_with), edges.notes)
            edges.notes += slips.label_notes(labels)
        if options.header is None and not table.names:
            edges.notes += slips.first_row_notes(file.sample.body, layout.ends, len(edges.rows))
        is_guessed = not (options.format or options.columns or named_ends(table.names))
        if is_guessed and len(labels) > 1.7 * len(edges.rows) > 2:
            edges.notes.append(Caution("few rows share a node with another, so the file may be no edge list"))
        return labels, ranks

    edges.naming = naming


def _read_two_sides(file: File, layout: Layout, edges: Edges) -> None:
    TableReader(edges, replace(layout, ids=range(2**62)), lambda ends: 2 * ends + (0, 1)).read(file.text)
    edges.naming = lambda ids: rank_text([f"{'LR'[id % 2]}{id // 2}" for id in ids.tolist()])
    edges.notes.append("the file is bipartite: node 1 is L1 in the first column and R1 in the second")


def _direction(sample: Sample) -> Direction:
    table = sample.evidence
    kinds = [
        kind for at, name in enumerate(table.names) if name.lower() == "type" for kind in table.column(at).distinct
    ]
    return Direction.DIRECTED if any(map(_DIRECTED.search, sample.comments + kinds)) else Direction.UNSTATED


def _stated_counts(sample: Sample, is_konect: bool, is_bipartite: bool) -> tuple[int, int] | None:
    for comment in sample.comments:
        if stated := _SNAP_COUNTS.search(comment):
            return int(stated.group(1)), int(stated.group(2))
        if is_konect and (stated := _KONECT_COUNTS.match(comment)):
            rows, left, right = map(int, stated.groups())
            return left + right if is_bipartite else left, rows
    return None


def _require_memory_and_disk(source: Source, text: Text, edges: Edges) -> None:
    """Refuse at once what cannot fit, by a comment that the file's size bears out, or else by that size."""
    is_weighted = edges.meaning is not None
    if edges.stated_counts and max(edges.stated_counts) <= source.size:
        nodes, stated = edges.stated_counts
        require_memory_and_disk(nodes, stated // 2 if edges.direction is Direction.DIRECTED else stated, is_weighted)
    elif not text.is_all_in_head:
        # Later labels may be twice as long, and every edge may be listed twice.
        rows = source.size * text.head.line_count // len(text.head.content)
        require_memory_and_disk(0, rows // 4, is_weighted)


def _has_dictionaries(table: Evidence) -> bool:
    """networkx writes an edge's attributes as its third field."""
    thirds = table.column(2).distinct
    return bool(thirds) and all(field.startswith("{") for field in thirds) and not table.names[3:]


def _layout(sample: Sample, options: Options, edges: Edges, konect_weighting: str) -> Layout:
    table = sample.evidence
    if not sample.body:
        return Layout(sample.separator, range(2, ANY_WIDTH))
    if _has_dictionaries(table) and options.source is options.target is None:
        return _dictionary_layout(sample, options, edges)
    if konect_weighting and not table.names and not options.columns:
        has_thirds = table.width > 2
        is_weighted = has_thirds and (konect_weighting != "unweighted" or options.weights is not None)
        columns = Columns((0, 1), 2 if is_weighted and edges.use_weights("column 3") else None)
        widths = range(2, ANY_WIDTH if options.weights == "ignore" else 5 if has_thirds else 3)
    else:
        columns = decide_columns(table, options, edges)
        widths = _widths(sample, columns, options)
    weights = [] if columns.weight is None else table.column(columns.weight).cells
    notation = Notation.of(weights, sample.separator)
    edges.notes += notation.doubts(weights, sample.separator)
    header = tuple(sample.header.fields) if sample.header and not is_number(sample.header.fields[-1]) else ()
    advice = "" if options.columns or table.names or konect_weighting else _advice(table, columns, options, edges)
    edges.bad_weight_advice = advice or edges.bad_weight_advice
    return Layout(sample.separator, widths, *columns, notation, header=header, advice=advice)


def _advice(table: Evidence, columns: Columns, options: Options, edges: Edges) -> str:
    """Return the way out for a bad row of a table without a header, if the table may be no edge list at all."""
    lists, nodes_only = table.lists, option(format="edges", weights="ignore")
    if not options.format and lists.firsts_differ and len(lists.widths) > 1 and lists.are_alike:
        if options.weights == "ignore":
            edges.notes.append(Caution("only the first two fields of each row are read. ", LISTS.advice))
        as_edges = ", or read only the nodes with " + nodes_only if table.may_be_edges(columns.ends) else ""
        return LISTS.advice + ". If each is an edge, correct this one" + as_edges
    return "" if table.may_be_edges(columns.ends) else _NO_EDGE_LIST


def _widths(sample: Sample, columns: Columns, options: Options) -> range:
    """A row that is wider than the others may have a separator in a label, and a narrower one may lack a field."""
    table, (line, first), fewest = sample.evidence, sample.body[0], max(columns.ends) + 1
    if options.weights == "ignore" and columns.ends == (0, 1):
        return range(fewest, ANY_WIDTH)
    if table.is_padded:
        return range(fewest, max(table.width, fewest) + 1)
    if len(table.names) >= len(first) or (table.names and columns.ends != (0, 1)):
        return range(fewest, len(table.names) + 1)
    if columns.weight is None:
        return range(max(fewest, len(first)), max(fewest, len(first)) + 1)
    if len(first) <= columns.weight and len(table.lists.widths) > 1 and not table.lists.firsts_differ:
        other = next((row.line for row in sample.body if len(row.fields) > columns.weight), line)
        way_out = "Add it, or use " + option(weights="ignore") + ". If this line is no edge, use " + option(header=True)
        way_out = way_out if table.may_be_edges(columns.ends) else Message(_NO_EDGE_LIST)
        raise LineError(line, f"the weight is missing, though line {other} has one. " + way_out)
    return range(fewest, max(len(first), columns.weight + 1) + 1)


def _dictionary_layout(sample: Sample, options: Options, edges: Edges) -> Layout:
    thirds = sample.evidence.column(2).cells
    numeric = list(dict.fromkeys(name for field in thirds for name in _NUMERIC_ATTRIBUTE.findall(field)))
    name = None if options.weight is None else str(options.weight)
    if name is None:
        numeric += ["weight"] * (any(map(weight_attribute, thirds)) and "weight" not in map(str.lower, numeric))
        chosen = choose_weight([Candidate(name, True) for name in numeric], "attribute", options, edges)
        name = None if chosen is None else numeric[chosen]
    elif any(weight_attribute(field, name) for field in thirds):
        use_weight(name, "attribute", options, edges)
    else:
        raise BisperError(f"no edge has the attribute {name!r}. Those with numbers are: {listed(numeric) or 'none'}")
    return Layout(sample.separator, range(2, 4), weight=None if name is None else 2, attribute=name or "weight")


def _preamble_notes(sample: Sample, layout: Layout) -> Iterator[str]:
    if sample.titles:
        first, last = sample.titles[0].line, sample.titles[-1].line
        yield f"line {first} is skipped as a title" if first == last else f"lines {first}-{last} are skipped as a title"
    if sample.header:
        source, target = map(sample.evidence.name, layout.ends)
        yield f"line {sample.header.line} is read as a header, with the nodes under {source!r} and {target!r}"
    for line, fields in sample.subheaders:
        yield f"line {line} ({listed(fields, 3)}) is skipped as a part of the header"


FORMAT = Format("edges", read, takes=COLUMNS)
