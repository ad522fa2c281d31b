"""The note that a call gives when the graph's components make an answer infinite or zero."""

import numpy as np

from bisper.errors import warn
from bisper.graph import Graph
from bisper.graph.components import component_of_node, in_largest_component
from bisper.messages import option

_LABELS_SHOWN = 4


def warn_of_components(graph: Graph, consequence: str) -> None:
    """A stray row or an isolated node is a more common cause than a graph that is meant to be disconnected."""
    if not (count := int(component_of_node(graph).max())):
        return
    is_inside = in_largest_component(graph)
    outside = np.flatnonzero(~is_inside[graph.node_of_rank])
    shown = ", ".join(f"{label!r:.40}" for label in graph.labels[outside[:_LABELS_SHOWN]].tolist())
    warn(
        f"the graph has {count + 1:,} components, so {consequence}. "
        f"The largest has {is_inside.sum():,} of the {graph.node_count:,} nodes, and leaves out {shown}"
        f"{' and others' * (len(outside) > _LABELS_SHOWN)}. To keep only that one, use " + option(component="largest")
    )


def warn_of_infinite_resistances(graph: Graph, values: np.ndarray) -> None:
    if values.size and values.max() == np.inf:
        warn_of_components(graph, "the resistance between nodes in different ones is inf")


def warn_of_separate_terminals(graph: Graph, groups: list[np.ndarray], pairs: np.ndarray | None) -> None:
    """`pairs` holds places in `groups`. None stands for all pairs."""
    component = component_of_node(graph)
    if not component.any():
        return
    own = [frozenset(component[group].tolist()) for group in groups]
    kinds = set(own)
    both = ((a, b) for a in kinds for b in kinds) if pairs is None else ((own[a], own[b]) for a, b in pairs.tolist())
    if any(a and b and a.isdisjoint(b) for a, b in both):
        warn_of_components(graph, "no current flows between terminals in different ones")
