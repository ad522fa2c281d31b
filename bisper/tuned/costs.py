"""What work costs, in units of about a nanosecond. Only the ratios matter.

Fitted on social, road and generated graphs of 0.06 to 10 million edges. Choices rest on these counts and never on
the clock, so that an estimate depends on its seed alone.
"""

from bisper.graph.network import Network

_CACHE_BYTES = 20e6


class Costs:
    push_call = 15_000.0

    def __init__(self, network: Network) -> None:
        entries, nodes = len(network.neighbours), network.node_count
        size = 4 * entries + 8 * nodes
        missed = size / (size + _CACHE_BYTES)  # the share of random accesses that go to main memory
        self.walk_step = (4 + 36 * missed) * (1 if network.is_uniform else 3)
        self.product = entries * (0.7 + 6 * missed**2) + 5 * nodes
        self.push_edge = 1.7
        self._new_node = 10 + 100 * missed

    def push(self, edges: int, visits: int, nodes: int) -> float:
        return self.push_call + self.push_edge * edges + 9 * visits + self._new_node * nodes
