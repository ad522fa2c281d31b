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
from bisper.messages import option
from bisper.readers.options import COLUMNS
from bisper.readers.registry import File, Format, read_as
from bisper.readers.source import Source
from bisper.readers.tables.decision import slips
from bisper.readers.tables.decision.counts import starts_with_counts
from bisper.readers.tables.decision.labels import Labelled, notes_on_labels, require_no_commented_edges
from bisper.readers.tables.decision.rows import decide_layout, has_dictionaries
from bisper.readers.tables.decision.shape import decide_shape
from bisper.readers.tables.fields import comment_marks
from bisper.readers.tables.layout import Layout
from bisper.readers.tables.reader import TableReader
from bisper.readers.tables.sniffing import Sample
from bisper.readers.text import Text
from bisper.readers.weights import listed

_KONECT = re.compile(r"%\s*(sym|asym|bip|bipartite)\s+(\w+)$")
_KONECT_COUNTS = re.compile(r"%\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})$")
_SNAP_COUNTS = re.compile(r"Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", re.IGNORECASE)
_DIRECTED = re.compile(r"\b(directed|asym)\b", re.IGNORECASE)


def read(file: File) -> Edges:
    sample, options, notes = file.sample, file.options, list[str]()
    if not sample.body and not file.text.is_all_in_head:
        raise BisperError("there is no edge near the start of the file. Remove what comes before the first one")
    konect = _KONECT.match(sample.comments[0]) if sample.comments else None
    if not (options.format or konect or has_dictionaries(sample.evidence)):
        shape = decide_shape(sample.evidence, options)
        if shape != "edges":
            return read_as(shape, file)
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
    count = sum(len(row.findall(chunk.content)) for chunk in file.open_text())
    file.text = file.open_text()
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
    layout = decide_layout(sample, options, edges, weighting)
    slips.require_cleanly_split_fields(sample, text.head, layout, options)
    edges.notes[:0] = _preamble_notes(sample, layout)
    edges.notes += [*slips.title_notes(sample, layout.ends), *slips.second_table_notes(sample.body)]
    _require_memory_and_disk(file.source, text, edges)
    text.skip_to(sample.line_of(sample.evidence.start))
    (_read_two_sides if kind.startswith("bip") else _read_rows)(file, layout, edges)
    return edges


def _read_rows(file: File, layout: Layout, edges: Edges) -> None:
    reader = TableReader(edges, layout)
    reader.read(file.text)

    def naming(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        labels, ranks = reader.naming(ids)
        if isinstance(labels[0], str):
            require_no_commented_edges(labels, reader.comments)
        edges.notes += notes_on_labels(Labelled(labels, ids, ranks, edges.rows), file.sample, layout.ends, file.options)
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


def _preamble_notes(sample: Sample, layout: Layout) -> Iterator[str]:
    if sample.titles:
        first, last = sample.titles[0].line, sample.titles[-1].line
        yield f"line {first} is skipped as a title" if first == last else f"lines {first}-{last} are skipped as a title"
    if sample.header:
        source, target = map(sample.evidence.name, layout.ends)
        yield f"line {sample.header.line} is read as a header, with the nodes under {source!r} and {target!r}"
    for line, fields in sample.subheaders:
        note = f"line {line} ({listed(fields, 3)}) is skipped as a part of the header"
        may_be_edge = all(field[:1].isalnum() for field in fields)
        yield Caution(f"{note}; ", option(format="edges"), " would read it as an edge") if may_be_edge else note


FORMAT = Format("edges", read, takes=COLUMNS)
