import numba
import numpy as np

from bisper import Graph
from bisper.graph.network import network_of
from bisper.kernels.pushes import empty_layer, push_layer


def test_shares_that_underflow_list_a_node_once():
    fan = [(1, middle, 1e100) for middle in range(2, 40)] + [(middle, 40, 1e-100) for middle in range(2, 40)]
    network = network_of(graph := Graph.from_edges(fan))
    middles, (mass, touched) = graph.nodes(range(2, 40)).astype(np.uint32), empty_layer(100)
    push = numba.njit(lambda *arguments: push_layer(*arguments))
    count, _ = push(*network.csr, middles, np.full(38, -1e-300), mass, touched)
    assert count == 2
