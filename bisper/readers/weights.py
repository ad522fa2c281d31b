"""Which column or attribute holds the weights. Tables and graphs with attributes share the rule."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.readers.options import Options
from bisper.readers.tables.names import is_hindrance_name, weight_kind


class Candidate(NamedTuple):
    name: str  # or the number of an unnamed column
    has_numbers: bool


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(repr(name[:40]) for name in names[:most]) + (", ..." if len(names) > most else "")


def choose_weight(candidates: Sequence[Candidate], noun: str, options: Options, edges: Edges) -> int | None:
    """Return the place of the candidate that holds the weights, for a user who has named none."""
    if options.weights == "ignore":
        return None
    numeric = [at for at, candidate in enumerate(candidates) if candidate.has_numbers]
    chosen = (
        [at for at, candidate in enumerate(candidates) if weight_kind(candidate.name) == "weight"]
        or [at for at in numeric if weight_kind(candidates[at].name)]
        or (numeric if options.asks_for_weights else [])
    )
    chosen = [at for at in chosen if weight_kind(candidates[at].name) == options.weights] or chosen
    names = [candidates[at].name for at in chosen or numeric]
    if len(chosen) > 1:
        flags = " or ".join(f"--weight-column {shlex.quote(name)}" for name in names[:4])
        raise BisperError(f"any of the {noun}s {listed(names)} may hold the weights. Choose one, as in {flags}")
    if chosen:
        use_weight(names[0], noun, options, edges)
    if unused := [candidates[at].name for at in numeric if at not in chosen]:
        subject = f"{noun} {unused[0]!r} is" if len(unused) == 1 else f"the {noun}s {listed(unused)} are"
        likeliest = max(unused, key=lambda name: (bool(weight_kind(name)), is_hindrance_name(name)))
        meaning = "" if weight_kind(likeliest) else " with --weights resistance or conductance"
        way = f"--weight-column {shlex.quote(likeliest)}{meaning} would use {'it' if len(unused) == 1 else 'one'}"
        edges.notes.append(Caution(f"{subject} not read as weights; {way}"))
    return chosen[0] if chosen else None


def use_weight(name: str, noun: str, options: Options, edges: Edges) -> None:
    """Take the weights from here, as what the name says unless the user says otherwise."""
    if options.weights == "ignore":
        raise BisperError("--weight-column and --weights ignore contradict each other. Leave one out")
    kind = weight_kind(name)
    origin = f"{noun} {name if name.isdecimal() else repr(name)}"
    edges.use_weights(origin, "resistance" if kind == "resistance" else "conductance")
    if kind in ("resistance", "conductance") and kind != edges.meaning:
        edges.notes[-1] = Caution(f"{edges.notes[-1]}, against its name")
    elif not (kind or options.weights) and is_hindrance_name(name):
        edges.notes[-1] = Caution(f"{origin} is read as conductances, though its name suggests --weights resistance")
