"""A length beyond which the terms of the series are provably negligible, found without an eigenvalue.

Take a component with the volume V, the lightest weight w and a diameter of at most D, and an eigenvector of the walk
with the norm 1. Some entry is at least 1 / sqrt(V) in size. Cauchy and Schwarz along a path from there to a change
of sign, or along an odd closed walk, show that every eigenvalue but 1 and -1 is at most 1 - w / ((D + 1) V) in size.
"""

import math

from bisper.graph.components import Components

NEGLIGIBLE_TAIL = 2.0**-60  # relative to a_0


def sufficient_length(components: Components, lightest: float, s: int, t: int, length: int) -> int:
    """Return a length of at most `length` whose sum differs from R_length by at most NEGLIGIBLE_TAIL times a_0.

    It has the same parity, so that the terms which a bipartite component's eigenvalue -1 adds cancel in pairs.
    """
    component = components.of_node.item(s)
    if component != components.of_node.item(t):
        return length
    gap = lightest / ((2 * components.depth + 1) * components.volume.item(component))
    enough = math.ceil(-math.log(NEGLIGIBLE_TAIL * gap) / gap)
    return min(length, enough + (length - enough) % 2)
