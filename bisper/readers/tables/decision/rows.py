"""What the rows of an edge list in a file must look like, and what to advise when one does not."""

import re

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.messages import Message, option
from bisper.readers.options import Options
from bisper.readers.source import LineError
from bisper.readers.tables.decision.columns import Columns, decide_columns
from bisper.readers.tables.decision.shape import AS_LISTS
from bisper.readers.tables.evidence import Evidence
from bisper.readers.tables.fields import weight_attribute
from bisper.readers.tables.layout import ANY_WIDTH, Layout
from bisper.readers.tables.numbers import Notation, is_number
from bisper.readers.tables.sniffing import Sample
from bisper.readers.weights import Candidate, choose_weight, listed, use_weight

_NO_EDGE_LIST = "The file may be no edge list. If it is one, correct this row. Otherwise, export its edges as CSV"
_NUMERIC_ATTRIBUTE = re.compile(r"""[{,]\s*['"]([^'"]+)['"]\s*:\s*(?:np\.\w+\()?(?:[-+.\d]|inf)""")


def has_dictionaries(table: Evidence) -> bool:
    """networkx writes an edge's attributes as its third field."""
    thirds = table.column(2).distinct
    return bool(thirds) and all(field.startswith("{") for field in thirds) and not table.names[3:]


def decide_layout(sample: Sample, options: Options, edges: Edges, konect_weighting: str) -> Layout:
    table = sample.evidence
    if not sample.body:
        return Layout(sample.separator, range(2, ANY_WIDTH))
    if has_dictionaries(table) and options.source is options.target is None:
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
            edges.notes.append(Caution("only the first two fields of each row are read. ", AS_LISTS))
        as_edges = ", or read only the nodes with " + nodes_only if table.may_be_edges(columns.ends) else ""
        return AS_LISTS + ". If each is an edge, correct this one" + as_edges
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
        is_rare = 3 * table.column(columns.weight).cells.count("") < len(table.rows)
        way_out = "Add it" + (Message() if is_rare else ", or use " + option(weights="ignore"))
        way_out += ". If this line is no edge, use " + option(header=True)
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
