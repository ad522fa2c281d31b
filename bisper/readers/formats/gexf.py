"""Gephi's GEXF, of any version. An edge without a weight has 1."""

from xml.etree.ElementTree import Element

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.readers.markup import parse_xml, required, root_name
from bisper.readers.networks import Link, Network, network_edges
from bisper.readers.options import ATTRIBUTES
from bisper.readers.registry import File, Format, Sign


def read(file: File) -> Edges:
    graph = parse_xml(file, "GEXF").find("graph")
    if graph is None:
        raise BisperError("this GEXF has no <graph>. Export it again")
    node_titles, node_defaults = _declared(graph, "node")
    edge_titles, edge_defaults = _declared(graph, "edge")
    network = Network(defaults=edge_defaults, weight_is_optional=True)
    for node in graph.iter("node"):
        network.nodes[required(node, "id")] = node_defaults | _values(node, "label", node_titles)
    for edge in graph.iter("edge"):
        is_directed = edge.get("type", graph.get("defaultedgetype")) == "directed"
        ends = required(edge, "source"), required(edge, "target")
        network.links.append(Link(*ends, _values(edge, "weight", edge_titles), is_directed))
    edges = network_edges(network, "GEXF", file.options)
    if graph.get("mode") == "dynamic":
        edges.notes.append(Caution("the graph changes over time: all edges are read, each with its last values"))
    return edges


def _declared(graph: Element, owner: str) -> tuple[dict[str, str], dict[str, str]]:
    """Return the title of each attribute's id, and the defaults by title.
    networkx keeps its own bookkeeping among them.
    """
    declared = graph.findall(f"attributes[@class='{owner}']/attribute")
    titles = {required(each, "id"): each.get("title") or required(each, "id") for each in declared}
    titles = {key: "" if title == "networkx_key" else title for key, title in titles.items()}
    defaults = ((titles[each.attrib["id"]], each.findtext("default", "").strip()) for each in declared)
    return titles, {title: text for title, text in defaults if text}


def _values(element: Element, own: str, titles: dict[str, str]) -> dict[str, str]:
    values = {own: element.attrib[own]} if own in element.attrib else {}
    for value in element.findall("attvalues/attvalue"):
        key = value.get("for") or required(value, "id")
        values[titles.get(key, key)] = required(value, "value")
    return values


FORMAT = Format("gexf", read, Sign.MARKUP, lambda file: root_name(file) == "gexf", ATTRIBUTES)
