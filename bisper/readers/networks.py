"""Graphs whose nodes and edges have attributes: networkx, igraph, GraphML, GEXF, GML and Pajek."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from bisper.building.edges import Direction, Edges, counted
from bisper.building.ranking import rank_text, rank_values
from bisper.errors import BisperError, Caution
from bisper.messages import option
from bisper.readers.objects.columns import add_rows, as_numbers
from bisper.readers.options import Options
from bisper.readers.tables.names import find_name, is_row_number_name, weight_kind
from bisper.readers.tables.numbers import is_quantity
from bisper.readers.weights import Candidate, choose_weight, listed, use_weight

_NAME_ATTRIBUTES = ("name", "label")


class Link(NamedTuple):
    source: Hashable
    target: Hashable
    attributes: Mapping[Any, Any]
    is_directed: bool = False


@dataclass
class Network:
    nodes: dict[Hashable, Mapping[Any, Any]] = field(default_factory=dict)  # the attributes of each id
    links: list[Link] = field(default_factory=list)
    defaults: Mapping[Any, Any] = field(default_factory=dict)  # of the links' attributes
    label: str | None = None  # the attribute in which this format keeps labels, if it has one
    other_weight: str | None = None  # an attribute in which this format may keep weights
    weight_is_optional: bool = False  # an edge without `weight` then has 1
    is_text: bool = True  # whether labels are as a file spells them

    @classmethod
    def from_networkx(cls, graph: Any, **conventions: Any) -> "Network":
        links = [Link(u, v, data, graph.is_directed()) for u, v, data in graph.edges(data=True)]
        defaults = graph.graph.get("edge_default")
        return cls(dict(graph.nodes(data=True)), links, defaults if isinstance(defaults, dict) else {}, **conventions)


def network_edges(network: Network, format: str, options: Options) -> Edges:
    links = network.links = _with_both_directions(network.links) if options.repeats != "sum" else network.links
    is_directed = np.array([link.is_directed for link in links], dtype=bool)
    edges = Edges(options.rules, format, Direction.DIRECTED if is_directed.any() else Direction.UNSTATED)
    place = {node: index for index, node in enumerate(network.nodes)}
    ids = [place.setdefault(node, len(place)) for link in links for node in link[:2]]
    ends = np.array(ids, dtype=np.int64).reshape(-1, 2)
    ends[~is_directed] = np.sort(ends[~is_directed], axis=1)  # so that parallel edges add up, however they are listed
    weights = link_weights(network, options, edges)
    labels = _labels(network, list(place), options, edges)
    edges.add_nodes(np.arange(len(place)))
    add_rows(edges, ends[:, 0], ends[:, 1], weights, lambda row: f"edge {links[row][:2]}")
    edges.naming = lambda _: rank_text(list(map(str, labels))) if network.is_text else rank_values(labels)
    return edges


def _with_both_directions(links: list[Link]) -> list[Link]:
    """An edge beside an arc becomes two arcs, so that it adds to the arc whichever way that points."""
    if all(link.is_directed for link in links):
        return links
    arcs = {frozenset(link[:2]) for link in links if link.is_directed and link.source != link.target}
    if not arcs:
        return links
    beside = [link for link in links if not link.is_directed and frozenset(link[:2]) in arcs]
    others = [link for link in links if link.is_directed or frozenset(link[:2]) not in arcs]
    return others + [Link(*ends, link.attributes, True) for link in beside for ends in (link[:2], link[1::-1])]


def link_weights(network: Network, options: Options, edges: Edges) -> np.ndarray | None:
    values: dict[Any, list[Any]] = {key: [default] for key, default in network.defaults.items()}
    for link in network.links:
        for key, value in link.attributes.items():
            if len(examples := values.setdefault(key, [])) < 100 and value is not None:
                examples.append(value)
    keys = [key for key in values if options.weight is not None or not is_row_number_name(str(key))]
    names = list(map(str, keys))
    wanted = options.weight
    if wanted is None and options.weights != "ignore" and not any(map(weight_kind, names)):
        wanted = next((name for name in names if name.lower() == network.other_weight), None)
    if wanted is None:
        candidates = [Candidate(str(key), any(map(_is_numeric, values[key]))) for key in keys]
        chosen = choose_weight(candidates, "edge attribute", options, edges)
    else:
        chosen = _find(str(wanted), names, "edge")
        use_weight(names[chosen], "edge attribute", options, edges)
    if chosen is None:
        return None
    key = keys[chosen]
    given = [link.attributes.get(key, network.defaults.get(key)) for link in network.links]
    if network.weight_is_optional and weight_kind(str(key)) == "weight" and (absent := sum(v is None for v in given)):
        edges.notes.append(
            (str if network.is_text else Caution)(f"the weight is 1 on {counted(absent, 'edge')} without one")
        )
        given = [1.0 if value is None else value for value in given]
    return as_numbers(given, len(given))


def _is_numeric(value: Any) -> bool:
    return (
        is_quantity(value.strip())
        if isinstance(value, str)
        else isinstance(value, Number) and not isinstance(value, bool)
    )


def _find(wanted: str, names: list[str], owner: str) -> int:
    if found := find_name(wanted, names):
        return found[0]
    raise BisperError(f"no {owner} has the attribute {wanted!r}. The {owner}s have: {listed(names, 30) or 'none'}")


def _labels(network: Network, ids: list[Hashable], options: Options, edges: Edges) -> list[Any]:
    keys = list(dict.fromkeys(key for attributes in network.nodes.values() for key in attributes))

    def labels_in(key: Any) -> list[Any] | None:
        """Return the nodes' labels, or None unless each node has one of its own."""
        labels = [network.nodes.get(node, {}).get(key) for node in ids]
        usable = [label for label in labels if isinstance(label, Hashable) and label is not None and label != ""]
        return labels if len(set(map(str, usable) if network.is_text else usable)) == len(ids) else None

    if options.node_label is not None:
        if options.node_label == "id" and "id" not in keys:
            return ids
        key = keys[_find(str(options.node_label), list(map(str, keys)), "node")]
        if (labels := labels_in(key)) is None:
            raise BisperError(
                f"the node attribute {key!r} repeats or is missing on some nodes. Correct it, or name another"
            )
        return labels
    if network.label in keys:
        if (labels := labels_in(network.label)) is not None:
            return labels
        edges.notes.append(Caution("nodes go by their ids, because their labels repeat or are missing"))
    for key in keys:
        labels = labels_in(key) if str(key).lower() in _NAME_ATTRIBUTES else None
        if labels is not None and list(map(str, labels)) != list(map(str, ids)):
            edges.notes.append(
                Caution("nodes go by their ids; ", option(node_label=str(key)), " would use their names")
            )
            break
    return ids
