"""What the names of a table's columns say, in a file or in a DataFrame."""

import re
from collections.abc import Sequence

from bisper.errors import BisperError

_THING = "(?:node|vertex|id|name|label|user)"
_NUMBERED = "(?:node|vertex|id|name|user|person|character|author|protein|gene|item|actor)(?:id)?"
# In order of precedence: beside node1 and node2, a column named "source" tells where the data came from.
_END_NAMES = [
    (re.compile(rf"{_THING}?(?:{first}){_THING}{{0,2}}"), re.compile(rf"{_THING}?(?:{second}){_THING}{{0,2}}"))
    for first, second in (
        ("source|src|from|origin", "target|tgt|trg|dst|dest|destination|to"),
        (f"{_NUMBERED}[1a]", f"{_NUMBERED}[2b]"),
        ("start", "end"),
        ("head", "tail"),
    )
]
_ROW_NUMBER_NAMES = {"", "id", "index", "edge", "edgeid", "unnamed0"}


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose names say that they hold an edge's source and target."""
    plain = [_plain(name) for name in names]
    for patterns in _END_NAMES:
        sources, targets = ([at for at, name in enumerate(plain) if pattern.fullmatch(name)] for pattern in patterns)
        if sources and targets:
            return sources[0], targets[0]
    return None


def end_columns(names: Sequence[str]) -> tuple[int, int]:
    """The named ends, or else the first two columns that are neither row numbers nor weights."""
    if ends := named_ends(names):
        return ends
    numbered = _plain(names[0]) in _ROW_NUMBER_NAMES
    others = [column for column in range(numbered, len(names)) if not is_weight_name(names[column])]
    if len(others) >= 2:
        return others[0], others[1]
    if any(map(is_weight_name, names[:2])):
        raise BisperError(f"an edge needs two columns of nodes, and the columns are {list(names)}")
    return 0, 1


def is_weight_name(name: str) -> bool:
    return _plain(name) in ("weight", "weights")


def weight_column(names: Sequence[str], numeric: Sequence[int], meaning: str | None) -> int | None:
    """The column named weight. If the user says what the weights mean, the one numeric column does as well."""
    candidates = [column for column, name in enumerate(names) if is_weight_name(name)]
    if not candidates and meaning in ("conductance", "resistance"):
        candidates = [column for column in numeric if _plain(names[column]) not in _ROW_NUMBER_NAMES]
    if len(candidates) > 1 and meaning != "ignore":
        listed = ", ".join(repr(names[column]) for column in candidates)
        raise BisperError(f"any of the columns {listed} may hold the weights. Name exactly one 'weight'")
    return candidates[0] if candidates else None
