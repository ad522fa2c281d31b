"""The parts that the public functions' docstrings share. A line `{name}` in a docstring stands for one of them."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_PARTS = {
    "graph": """
        graph : Graph or graph-like
            A Graph, or a path, edge array, DataFrame, scipy matrix or networkx graph to make one from. A Graph keeps
            its factorization, so later calls on it are quicker.
    """,
    "accuracy": """
        eps : float, optional
            The largest absolute error.
        rtol : float, optional
            The largest error relative to the value. With both, either suffices.
    """,
    "terminals": """
        terminals : collection, dict or path
            Labels or groups of labels, a dict that maps ids to them, or a file of labels or a raster of focal ids. A
            group is shorted for its own pairs only. A pair adds nothing if its terminals overlap or are not connected.
        pairs : array-like or path, optional
            Rows of two terminals, named by their labels or ids. By default, every unordered pair.
        combine : {"sum", "max"}, default "sum"
            How the pairs' currents are combined.
        eps : float, optional
            The largest absolute error, in amperes.
        rtol : float, optional
            The largest error relative to the largest value in the result; by default, 1e-6. With both, either suffices.
    """,
    "sampling": """
        p_f : float, default 0.01
            The probability that a sampled value misses its bound.
        seed : int, default 0
            The seed of any sampling.
    """,
    "threads": """
        threads : int, optional
            The number of threads; by default, every core. The results do not depend on it.
        progress : bool, optional
            Whether to show progress on standard error; by default, if that is a terminal.
    """,
    "method": """
        length : int, optional
            Ask for the series truncated after this many steps, R_L, in place of R.
        method : {"auto", "solver", "sketch", "bisper", "bisper_paper"}, default "auto"
            `solver` gives certain bounds. The others may sample. Without a length, `auto` takes `solver`, or `sketch`
            where that is faster for over 100 pairs at the given `eps` or `rtol`.
    """,
    "failures": """
        Raises
        ------
        BisperError
            If the input is bad, or `eps` or `rtol` cannot be reached. The message says what to ask for instead.

        Warns
        -----
        BisperWarning
            If neither was given, and some values fall short of the default accuracy.
    """,
    "betweenness effort": """
        The graph must be connected; see `Graph.largest_component`. Where a solve for every node is affordable, each
        bound is certain, and by default at most 1e-6 of the largest value. Elsewhere terminals are sampled, by default
        500, and each bound holds with probability 1 - `p_f`.
    """,
    "fixed effort": """
        With neither `eps` nor `rtol`, values have six digits and certain bounds where the graph can be factored
        completely. Elsewhere a fixed number of samples is taken, and each bound holds with probability 1 - `p_f`.
    """,
}


def documented(function: Function) -> Function:
    def part(found: re.Match[str]) -> str:
        return textwrap.indent(textwrap.dedent(_PARTS[found[2]]).strip(), found[1])

    function.__doc__ = function.__doc__ and re.sub(r"^( *)\{([a-z ]+)\}$", part, function.__doc__, flags=re.MULTILINE)
    return function
