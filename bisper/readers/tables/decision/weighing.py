"""The one rule by which evidence about a table becomes a reading, a caution or a refusal."""

from collections.abc import Iterable
from enum import IntEnum, auto
from typing import NamedTuple

from bisper.errors import BisperError, Caution
from bisper.messages import Message, joined, option
from bisper.readers.tables.evidence import Ends, Grid


class Strength(IntEnum):
    """How strongly a sign speaks for its reading, and against the default."""

    NONE = 0
    WEAK = auto()  # The default stays, and a caution names the other reading.
    EVEN = auto()  # The table is refused, with the way to each reading.
    STRONG = auto()  # The other reading is taken, and a caution names the default.
    CERTAIN = auto()  # The other reading is taken.


class Reading(NamedTuple):
    condition: str  # It follows the word "if".
    way: str  # This is what the user does to get the reading, such as "use --format matrix".
    shape: str = "edges"
    ends: Ends = (0, 1)
    grid: Grid | None = None

    @property
    def advice(self) -> Message:
        return Message(f"If {self.condition}, ", self.way)


class Sign(NamedTuple):
    strength: Strength
    observation: str
    reading: Reading


def use(**values: str | int | None) -> Message:
    return "use " + option(**values)


EDGES = Reading("each row is an edge", use(format="edges"))


def weigh(default: Reading, signs: Iterable[Sign], notes: list[str]) -> Reading:
    """The strongest sign decides. Equally strong signs for different readings leave the choice to the user."""
    signs = [sign for sign in signs if sign.strength]
    if not signs:
        return default
    strength, observation, reading = max(signs, key=lambda sign: sign.strength)
    rivals = list(dict.fromkeys(sign.reading.advice for sign in signs if sign.strength == strength))
    if strength is Strength.WEAK:
        notes.append(Caution(f"{observation}. ", reading.advice))
        return default
    if strength is Strength.EVEN or len(rivals) > 1:
        raise BisperError(joined([observation, *rivals, default.advice], ". "))
    if strength is Strength.STRONG:
        notes.append(Caution(f"{observation}, so it is assumed that {reading.condition}. ", default.advice))
    return reading
