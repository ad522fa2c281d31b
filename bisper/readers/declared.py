"""Formats whose header declares their size."""

from bisper.building.edges import Edges
from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError, Caution
from bisper.readers.source import Source


def expect_size(edges: Edges, source: Source, nodes: int, edge_count: int) -> None:
    """Take a header's word for the nodes. Its edge count is believed only as far as the file could hold it."""
    edges.declare_nodes(range(1, nodes + 1))
    if edge_count <= source.size:
        require_memory_and_disk(min(nodes, 2 * edge_count), edge_count, edges.meaning is not None)


def require_all_entries(edges: Edges, declared: int, found: int, way_out: str = "") -> None:
    counts = f"the header declares {declared:,} entries, and the file has {found:,}"
    if found < declared:
        raise BisperError(f"{counts}, so it is cut off. Fetch it again, or correct the header" + way_out)
    if found > declared:
        edges.notes.append(Caution(f"{counts}; all are read"))
