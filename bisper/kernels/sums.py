"""Sums whose rounding does not grow with the number of terms.

Added one by one, the equal terms beside a hub all round the same way, and n of them lose up to n roundoffs.
"""

from typing import Any

import numpy as np

from bisper.kernels.jit import inline

LONG_ROW = np.uint64(32)  # rows with more entries are summed with compensation; `series/rounding.py` rests on it
_RUNS_AT_ONCE = 4096  # so that the temporaries stay in the processor's cache
_LARGEST_SPLIT = 1e307


@inline
def accumulate(total: Any, compensation: Any, term: Any) -> tuple[Any, Any]:
    """Add a term, or lanes of terms. `total + lost` is off by about one roundoff of the sum of magnitudes.

    Unlike in Kahan's summation, the next addition does not wait for what this one lost.
    """
    summed = total + term
    return summed, compensation + (term - (summed - total))


def run_sums(terms: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Sum runs of positive terms as `np.add.reduceat` does, but so that each sum is off by one roundoff only.

    Adding and subtracting twice a run's sum splits each term into a coarse part, of which all sums are exact, and a
    rest that is too small for its own rounding to matter (Rump, Ogita and Oishi 2008).
    """
    sums, ends = np.add.reduceat(terms, firsts), np.append(firsts, len(terms))
    for start in range(0, len(firsts), _RUNS_AT_ONCE):
        rough, edges = sums[start : start + _RUNS_AT_ONCE], ends[start : start + _RUNS_AT_ONCE + 1]
        lengths, places, own = edges[1:] - edges[:-1], edges[:-1] - edges[0], terms[edges[0] : edges[-1]]
        if lengths.max() > 2 and rough.max() < _LARGEST_SPLIT:
            shift = (2 * rough).repeat(lengths)
            coarse = (own + shift) - shift
            rough[:] = np.add.reduceat(coarse, places) + np.add.reduceat(own - coarse, places)
    return sums
