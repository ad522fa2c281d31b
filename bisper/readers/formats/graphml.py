"""GraphML, with nested graphs and mixed directions. networkx's reader drops the first and refuses the second."""

import re
from xml.etree.ElementTree import Element

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.readers.markup import parse_xml, required, root_name
from bisper.readers.networks import Link, Network, network_edges
from bisper.readers.options import ATTRIBUTES
from bisper.readers.registry import File, Format, Sign

_XML = re.compile(r"""<\?xml|<graphml|<!--|<!DOCTYPE|<[\w:]+\s+[\w:]+=["']""")


def claims(file: File) -> bool:
    """Claim any XML that is not GEXF, so that none is taken for a table."""
    return root_name(file) != "gexf" and _XML.match(file.opening) is not None


def read(file: File) -> Edges:
    root = parse_xml(file, "GraphML")
    graphs = root.findall("graph")
    if root.tag != "graphml" or not graphs:
        raise BisperError(f"this is XML, but <{root.tag}> holds no GraphML graph. Export GraphML, GEXF or an edge list")
    if graphs[0].find(".//hyperedge") is not None:
        raise BisperError("this GraphML is a hypergraph, with <hyperedge>. Write each pair that conducts as an edge")
    names = {required(key, "id"): key.get("attr.name") or required(key, "id") for key in root.findall("key")}
    network, node_defaults = Network(defaults=_defaults(root, "edge", names)), _defaults(root, "node", names)
    for graph in graphs[0].iter("graph"):
        for node in graph.findall("node"):
            network.nodes[required(node, "id")] = node_defaults | _data(node, names)
        for edge in graph.findall("edge"):
            is_directed = edge.get("directed", str(graph.get("edgedefault") == "directed")).strip().lower()
            ends = required(edge, "source"), required(edge, "target")
            network.links.append(Link(*ends, _data(edge, names), is_directed in ("true", "1")))
    edges = network_edges(network, "GraphML", file.options)
    if len(graphs) > 1:
        edges.notes.append(Caution(f"the file has {len(graphs)} graphs, and only the first <graph> is read"))
    return edges


def _defaults(root: Element, owner: str, names: dict[str, str]) -> dict[str, str]:
    keys = [key for key in root.findall("key") if key.get("for", "all") in (owner, "all")]
    return {names[key.attrib["id"]]: text for key in keys if (text := key.findtext("default", "").strip())}


def _data(element: Element, names: dict[str, str]) -> dict[str, str]:
    texts = ((required(data, "key"), (data.text or "").strip()) for data in element.findall("data"))
    drawn = ("label", (element.findtext(f"data//{element.tag.title()}Label") or "").strip())  # yEd's
    return {names.get(key, key): text for key, text in (drawn, *texts) if text}


FORMAT = Format("graphml", read, Sign.MARKUP, claims, ATTRIBUTES)
