"""GML, through networkx, after the repairs that its reader needs."""

import re

from bisper.building.edges import Edges
from bisper.readers.networks import Network, network_edges
from bisper.readers.options import ATTRIBUTES
from bisper.readers.registry import File, Format, Sign, library

_GRAPH = re.compile(r'^[ \t]*(?:\w+[ \t]++(?:"[^"\n]*"[ \t]*|[-+.\d]+[ \t]+))*+graph\s*\[', re.MULTILINE)
_TOKEN = re.compile(
    r"""(?P<kept>"[^"]*"|\#.*)
    |\bmultigraph\s+[01]\b
    |(?P<graph>\bgraph\s*\[)
    |(?<![\w.])(?P<digits>[0-9]+)(?=[eE][-+]?[0-9]+\b)
    |(?<=\s)(?P<sign>[-+]?)(?:[Ii]nf(?:inity)?)(?=\s*(?:\]|[A-Za-z]))""",
    re.VERBOSE,
)


def _repaired(token: re.Match[str]) -> str:
    """networkx reads 1e-05 as 1 and a key `e`, and refuses repeated edges unless the file calls itself a multigraph."""
    if token["graph"]:
        return f"{token['graph']} multigraph 1 "
    if token["digits"]:
        return f"{token['digits']}.0"
    return token["kept"] or ("" if token["sign"] is None else f"{token['sign'] or '+'}INF")


def read(file: File) -> Edges:
    content = _TOKEN.sub(_repaired, file.text.read_all())
    with library("networkx", "GML") as networkx:
        graph = networkx.parse_gml(content, label=None)
    return network_edges(Network.from_networkx(graph, label="label", other_weight="value"), "GML", file.options)


FORMAT = Format("gml", read, Sign.MARKUP, lambda file: _GRAPH.search(file.opening), ATTRIBUTES)
