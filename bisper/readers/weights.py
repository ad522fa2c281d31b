"""Which column or attribute holds the weights. Tables and graphs with attributes share the rule."""

from collections.abc import Sequence
from typing import NamedTuple

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.messages import joined, option
from bisper.readers.options import Options
from bisper.readers.tables.names import is_hindrance_name, is_identifier_name, is_measure_name, weight_kind


class Candidate(NamedTuple):
    name: str  # or the number of an unnamed column
    has_numbers: bool
    is_measurement: bool = True  # False for ids, times and the like, which are never advised as weights


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(repr(name[:40]) for name in names[:most]) + (", ..." if len(names) > most else "")


def choose_weight(candidates: Sequence[Candidate], noun: str, options: Options, edges: Edges) -> int | None:
    """Return the place of the candidate that holds the weights, for a user who has named none."""
    if options.weights == "ignore":
        return None
    numeric = [at for at, candidate in enumerate(candidates) if candidate.has_numbers]
    plausible = [at for at in numeric if candidates[at].is_measurement and not is_identifier_name(candidates[at].name)]
    chosen = (
        [at for at, candidate in enumerate(candidates) if weight_kind(candidate.name) == "weight"]
        or [at for at in numeric if weight_kind(candidates[at].name)]
        or (plausible or numeric if options.asks_for_weights else [])
    )
    chosen = [at for at in chosen if weight_kind(candidates[at].name) == options.weights] or chosen
    names = [candidates[at].name for at in chosen]
    if len(chosen) > 1:
        choices = joined(option(weight=name) for name in names[:4])
        raise BisperError(f"any of the {noun}s {listed(names)} may hold the weights. Choose one, as in " + choices)
    if chosen:
        use_weight(names[0], noun, options, edges)
        if chosen[0] not in plausible and not weight_kind(names[0]):
            edges.notes.append(Caution(f"{noun} {names[0]!r} has the only numbers, but may hold ids or times"))
    if unused := [candidates[at].name for at in numeric if at not in chosen]:
        subject = f"{noun} {unused[0]!r} is" if len(unused) == 1 else f"the {noun}s {listed(unused)} are"
        offers = [candidates[at].name for at in plausible if at not in chosen]
        edges.notes.append(
            Caution(f"{subject} not read as weights; ", _offer(offers)) if offers else f"{subject} not read as weights"
        )
    return chosen[0] if chosen else None


def _offer(names: list[str]) -> str:
    name = max(names, key=lambda name: (bool(weight_kind(name)), is_hindrance_name(name), is_measure_name(name)))
    if weight_kind(name):
        return option(weight=name) + " would use that one"
    meaning = "resistance" if is_hindrance_name(name) else "conductance"
    return option(weight=name, weights=meaning) + f" would use that one as {meaning}s"


def use_weight(name: str, noun: str, options: Options, edges: Edges) -> None:
    """Take the weights from here, as what the name says unless the user says otherwise."""
    if options.weights == "ignore":
        raise BisperError(
            option(weight=name) + " and " + option(weights="ignore") + " contradict each other. Leave one out"
        )
    kind = weight_kind(name)
    origin = f"{noun} {name if name.isdecimal() else repr(name)}"
    edges.use_weights(origin, "resistance" if kind == "resistance" else "conductance")
    if kind in ("resistance", "conductance") and kind != edges.meaning:
        edges.notes[-1] = Caution(edges.notes[-1], ", against its name")
    elif not (kind or options.weights) and is_hindrance_name(name):
        suggestion = option(weights="resistance")
        edges.notes[-1] = Caution(f"{origin} is read as conductances, though its name suggests ", suggestion)
