"""Cytoscape's simple interaction format: a node, a relation and one or more other nodes on each line."""

from collections.abc import Iterator

from bisper.building.edges import Edges
from bisper.errors import Caution
from bisper.messages import option
from bisper.readers.lists import Star, add_stars, table_rows
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.tables.names import is_relation_name, named_ends, plain
from bisper.readers.tables.numbers import is_fraction, is_number

_BY_COLUMNS = "If the file is a table, name its columns, as in "


def read(file: File) -> Edges:
    edges = Edges(file.options.rules, "SIF")
    table = file.sample.evidence
    for at in (1, 3):
        if table.column(at).is_numeric and (at == 1 or not any(map(is_number, table.column(0).distinct))):
            columns = option(source=1, target=3, weight=at + 1)
            edges.notes.append(Caution(f"SIF has no weights; if field {at + 1} holds some, use ", columns))
    add_stars(edges, _stars(file))
    return edges


def _stars(file: File) -> Iterator[Star]:
    # Where there are tabs, blanks belong to the names.
    separator = "\t" if b"\t" in file.text.head.content and not file.options.separator else file.sample.separator
    table, header = file.sample.evidence, file.options.header
    first = table.lines[0] if table.lines else []
    if header is None:
        header = len(first) > 2 and (
            named_ends(first) == (0, 2) or is_relation_name(first[1]) or plain(first[1]) == "type"
        )
        header = header and all(row[1:2] != first[1:2] for row in table.lines[1:]) and len(table.lines) > 1
    for line, fields in table_rows(file, separator, int(header)):
        if len(fields) == 2:
            raise LineError(
                line, f"expected a node, a relation and another node. {_BY_COLUMNS}" + option(source=1, target=2)
            )
        targets = [field for field in fields[2:] if field]
        if separator == " " and all(target.endswith(",") for target in targets[:-1]):  # as in a -> b, c
            targets[:-1] = [target.removesuffix(",") for target in targets[:-1]]
        if (header and len(targets) > 1 and len(first) > 3) or any(map(is_fraction, targets[1:])):
            raise LineError(
                line,
                f"SIF has only nodes after the relation, and this row has more. {_BY_COLUMNS}"
                + option(source=1, target=3),
            )
        yield line, fields[0], targets, None


FORMAT = Format("sif", read, Sign.NAME, lambda file: file.source.suffix == ".sif" and not file.options.columns)
