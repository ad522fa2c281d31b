"""The cost model of the tuned BiSPER. Its unit is about a nanosecond, but only the ratios matter.

Fitted on social, road and generated graphs of 0.06 to 10 million edges. Choices rest on these counts and never on
the clock, so that an estimate depends on its seed alone.
"""

import math

from bisper.graph.network import Network

_CACHE_BYTES = 20e6
_MEAN_WALK = 0.75  # of the length, since a walk joins at its layer
_START = 150.0


class Costs:
    walk_overhead = 120_000.0

    def __init__(self, network: Network) -> None:
        entries, nodes = len(network.neighbours), network.node_count
        size = 4 * entries + 8 * nodes
        missed = size / (size + _CACHE_BYTES)  # the share of random accesses that go to main memory
        self._walk_step = (5 + 12 * missed) * (1 if network.is_uniform else 3)
        self.product = entries * (0.45 + 6 * missed**2) + 5 * nodes
        self.patch_node = 10 + 30 * missed

    def walk(self, length: int) -> float:
        return _START + _MEAN_WALK * length * self._walk_step

    def inside_node(self, length: int) -> float:
        """Return the cost of a node inside the patch. The Lanczos steps grow as sqrt(L) until the patch has mixed."""
        return 40 + 9 * math.sqrt(min(length, 2000))
