"""Large pages, on which reads at random are up to a tenth faster. numpy asks for them in arrays of 4 MiB or more."""

import numpy as np

_LARGE_PAGE = 1 << 21
_FEWEST_BYTES, _MOST_BYTES = 1 << 20, 1 << 26  # smaller arrays gain nothing, and larger ones are too dear to copy


def on_large_pages(array: np.ndarray) -> np.ndarray:
    """A copy of a flat array where that pays, and else the array. A mapped file never lies on such pages."""
    if not _FEWEST_BYTES <= array.nbytes <= _MOST_BYTES:
        return array
    spare = np.empty(array.nbytes + 2 * _LARGE_PAGE, np.uint8)
    copy = spare[-spare.ctypes.data % _LARGE_PAGE :][: array.nbytes].view(array.dtype)
    copy[:] = array
    copy.setflags(write=array.flags.writeable)
    return copy
