"""Signs in the first rows of an edge list that it has a slip in it, or was split at the wrong places."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from bisper.errors import BisperError, Caution
from bisper.messages import option
from bisper.readers.options import Options
from bisper.readers.source import LineError
from bisper.readers.tables.fields import Row
from bisper.readers.tables.layout import Layout
from bisper.readers.tables.names import is_node_name
from bisper.readers.tables.numbers import is_number
from bisper.readers.tables.sniffing import Sample
from bisper.readers.text import Chunk

_SPLIT_NUMBER = re.compile(r"\d+,\d{1,3}|\d{1,3}(,\d{3})+(\.\d+)?")


def title_notes(sample: Sample, ends: tuple[int, int]) -> Iterator[str]:
    """A title that names a node and ends as the rows do may be an edge with a slip in it."""
    if not sample.titles or sample.header or not sample.body:
        return
    line, fields = sample.titles[-1]
    labels = sample.evidence.column(ends[0]).distinct | sample.evidence.column(ends[1]).distinct
    is_alike = len(fields) > 1 and is_number(fields[-1]) == is_number(sample.body[0].fields[-1])
    if is_alike and (node := next((field for field in fields if field in labels and not is_number(field)), None)):
        yield Caution(f"line {line} is skipped, but names the node {node[:30]!r}; if it is an edge, correct it")


def second_table_notes(body: list[Row]) -> Iterator[str]:
    """Yield a caution about a heading after a gap, such as that of a list of the nodes."""
    counts = Counter(field for row in body for field in row.fields)
    for above, (line, fields) in pairwise(body):
        is_new = line > above.line + 1 and all(counts[field] == 1 and not is_number(field) for field in fields)
        if is_new and any(map(is_node_name, fields)):
            yield Caution(f"line {line} is read as an edge, but may head another table; if so, remove that table")
            return


def require_cleanly_split_fields(sample: Sample, head: Chunk, layout: Layout, options: Options) -> None:
    """MATLAB ends its rows with a semicolon, and columns that blanks align may have blanks in their labels."""
    rows = [row.fields for row in sample.body[:-1] or sample.body]
    if options.separator or not rows:
        return
    if (
        all(len(fields) == max(layout.ends) + 1 and fields[-1].endswith((";", ",")) for fields in rows)
        and len(rows) > 1
    ):
        raise BisperError(f"the rows end with {rows[0][-1][-1]!r}, which would become a part of the labels. Remove it")
    names = sample.evidence.names
    if sample.separator == "," and layout.weight == len(names) - 1 and options.weight is None:
        _require_no_split_weight(sample.body, len(names))
    if sample.separator != " ":
        return
    # A first row with more blanks than the others looks like a title.
    for table in (sample.body, sample.titles[-1:] * (not sample.header) + sample.body):
        if len({len(row.fields) for row in table}) == 1:
            continue
        wanted = {row.line for row in table}
        lines = [line.strip() for number, line in islice(head.lines(), max(wanted)) if number in wanted]
        aligned = [re.split(r" {2,}", line) for line in lines]
        has_blanks = any(re.fullmatch(r"[^\d\s\"]+( [^\d\s\"]+)+", label) for row in aligned for label in row[:2])
        if has_blanks and len(set(map(len, aligned))) == 1 < len(aligned[0]):
            raise BisperError(
                "the columns are aligned with blanks, and some labels have blanks too. "
                "Put those in quotes, or save the table as CSV. If every blank separates, use "
                + option(separator="space")
            )


def _require_no_split_weight(body: list[Row], width: int) -> None:
    longer = [row for row in body if len(row.fields) > width]
    if longer and all(_SPLIT_NUMBER.fullmatch(",".join(row.fields[width - 1 :])) for row in longer):
        raise LineError(
            longer[0].line,
            f"the weight may be {','.join(longer[0].fields[width - 1 :])!r}, split at its comma. Write it without one. "
            "If the header only lacks a name, use " + option(weight=width),
        )
