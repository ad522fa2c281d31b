"""An edge list on its side: a row of sources, a row of targets, and perhaps a row of weights."""

from itertools import islice

from bisper.building.edges import Edges
from bisper.errors import BisperError
from bisper.readers.lists import add_stars, table_rows
from bisper.readers.registry import File, Format
from bisper.readers.tables.names import named_ends
from bisper.readers.tables.numbers import Notation


def read(file: File) -> Edges:
    separator = file.sample.separator
    found = list(islice(table_rows(file, separator, int(bool(file.options.header))), 4))
    table = [row.fields for row in found]
    if len(table) not in (2, 3) or len(set(map(len, table))) > 1 or not all(map(all, table)):
        raise BisperError("edge_index takes two full rows of one length, or three with the weights. Correct the rows")
    if named_ends([row[0] for row in table]):
        table = [row[1:] for row in table]
    edges = Edges(file.options.rules, f"edge_index, {file.sample.description}")
    weights = [1.0] * len(table[0])
    if len(table) == 3 and edges.use_weights("the third row"):
        weights = list(map(Notation.of(table[2], separator).value, table[2]))
    triples = zip(table[0], table[1], weights, strict=True)
    add_stars(edges, ((found[-1].line, source, [target], [weight]) for source, target, weight in triples))
    return edges


FORMAT = Format("edge_index", read)
