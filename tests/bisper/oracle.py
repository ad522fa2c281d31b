"""What a graph holds and what its resistances are, found without the product's own methods."""

import re
from contextlib import contextmanager

import numpy as np
import pytest
import scipy.sparse.csgraph
import scipy.sparse.linalg
from threadpoolctl import threadpool_limits

from bisper.errors import BisperError, Caution
from bisper.messages import for_the_command


def edges_of(graph):
    """{(label, label): conductance}, each edge once and in rank order, after a check of all that kernels rely on."""
    offsets, neighbours = graph.offsets, graph.neighbours
    assert (offsets.dtype, neighbours.dtype, graph.node_of_rank.dtype) == (np.int64, np.uint32, np.uint32)
    assert offsets[0] == 0 and offsets[-1] == len(neighbours)
    lowest_ranks = np.unique(graph.node_of_rank, return_index=True)[1]
    assert graph.rank_of_node.tolist() == lowest_ranks.tolist() and len(lowest_ranks) == graph.node_count
    assert len(graph.node_of_rank) == len(graph.labels)
    assert graph.weights is None or ((graph.weights > 0).all() and (graph.weights != 1).any())
    entries = {}
    for node in range(graph.node_count):
        row = neighbours[offsets[node] : offsets[node + 1]].tolist()
        assert row == sorted(set(row)) and node not in row
        for at, other in enumerate(row, offsets[node]):
            entries[node, other] = 1.0 if graph.weights is None else graph.weights[at]
    assert all(entries[other, node] == weight for (node, other), weight in entries.items())
    rank = graph.rank_of_node
    return {(graph.label(u), graph.label(v)): weight for (u, v), weight in entries.items() if rank[u] < rank[v]}


def components(graph):
    return scipy.sparse.csgraph.connected_components(graph.adjacency(), directed=False)


def resistance(graph, source, target):
    """The potential at the source, with the target grounded and a unit current."""
    s, t = graph.node(source), graph.node(target)
    component = components(graph)[1]
    if s == t or component[s] != component[t]:
        return 0.0 if s == t else np.inf
    free = np.flatnonzero((component == component[s]) & (np.arange(graph.node_count) != t))
    grounded = scipy.sparse.csgraph.laplacian(graph.adjacency()).tocsr()[free][:, free]
    current = (free == s).astype(float)
    if graph.edge_count < 50_000 or graph.degrees.max() < 10:
        return scipy.sparse.linalg.spsolve(grounded.tocsc(), current) @ current
    # A factor of a social graph fills in. The error in this value is quadratic in the residual.
    jacobi = scipy.sparse.diags_array(1 / grounded.diagonal())
    with threadpool_limits(1):
        potential, failure = scipy.sparse.linalg.cg(grounded, current, rtol=1e-6, M=jacobi)
    assert not failure
    return 2 * potential @ current - potential @ (grounded @ potential)


def has_note(graph, text):
    return any(text in for_the_command(note) for note in graph.notes)


@contextmanager
def refused(pattern):
    """Like `pytest.raises`, for a pattern that spells options as the command does."""
    with pytest.raises(BisperError) as refusal:
        yield refusal
    assert re.search(pattern, for_the_command(refusal.value)), refusal.value


def cautions(graph):
    return [note for note in graph.notes if isinstance(note, Caution)]


@contextmanager
def settings_of(**values):
    """Shrinks the product's thresholds, so that small inputs take the paths of large ones."""
    homes = {
        "BLOCK": "bisper.building.spool",
        "SPILL_BYTES": "bisper.building.spool",
        "RADIX_FROM": "bisper.building.spool",
        "SORTED_AS_BYTES_FROM": "bisper.building.sorting",
        "CHUNK_BYTES": "bisper.readers.text",
        "MAX_LINE_BYTES": "bisper.readers.text",
        "SCANNED_FROM_BYTES": "bisper.readers.tables.reader",
        "BLOCK_WORDS": "bisper.readers.formats.compressed_sorted",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in values.items():
            patch.setattr(f"{homes[name]}.{name}", value)
        yield
