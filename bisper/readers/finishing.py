"""From the rows that a reader found to a Graph, and from its notes to warnings."""

from dataclasses import replace

from bisper.building.csr import build_graph
from bisper.building.edges import Edges
from bisper.building.grids import GridEdges, grid_graph
from bisper.errors import Caution, warn
from bisper.graph import Graph
from bisper.messages import option


def finish(edges: Edges) -> Graph:
    if edges.rules.weights in ("conductance", "resistance") and edges.meaning is None:
        edges.notes.append(
            Caution("the input has no weights, so ", option(weights=edges.rules.weights), " changes nothing")
        )
    if not isinstance(edges, GridEdges):
        return build_graph(edges)
    return replace(build_graph(edges) if edges.resistances is None else grid_graph(edges), grid=edges.grid)


def warn_of_cautions(graph: Graph) -> Graph:
    for note in graph.notes:
        if isinstance(note, Caution):
            warn(note)
    return graph
