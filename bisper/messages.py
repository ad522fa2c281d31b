"""Messages that carry their options as data, so that Python shows arguments and the command shows flags."""

import shlex
from collections.abc import Callable, Iterable
from typing import Self

# Values by the names of `load`'s arguments. None names the option without a value.
Advice = dict[str, str | int | None]

_COLUMN_FLAGS = {"source": "--source-column", "target": "--target-column", "weight": "--weight-column"}
# These flags have no argument of the same name.
_CALLS = {"component": "Graph.largest_component()", "among": "the terminals of a current, or the nodes of a matrix"}


def as_arguments(advice: Advice) -> str:
    def argument(name: str, value: str | int | None) -> str:
        if name in _CALLS or value is None:
            return _CALLS.get(name, f"`{name}`")
        return f"{name}={value if isinstance(value, str) and value.isdecimal() else repr(value)}"

    return ", ".join(argument(*item) for item in advice.items())


def as_flags(advice: Advice) -> str:
    def flag(name: str, value: str | int | None) -> str:
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        spelled = _COLUMN_FLAGS.get(name) or f"--{name.replace('_', '-')}"
        if value is None:
            return spelled
        # argparse would take a value that starts with a dash for another flag.
        return f"{spelled}{'=' if str(value).startswith('-') else ' '}{shlex.quote(str(value))}"

    return " ".join(flag(*item) for item in advice.items())


class Message(str):
    """Text with options in it. As a string it shows them as Python's arguments.

    Join messages with `+` or `joined`. An f-string would keep only the text.
    """

    parts: tuple[str | Advice, ...]

    def __new__(cls, *pieces: str | Advice) -> Self:
        parts = tuple(part for piece in pieces for part in (piece.parts if isinstance(piece, Message) else [piece]))
        message = super().__new__(
            cls, "".join(as_arguments(part) if isinstance(part, dict) else part for part in parts)
        )
        message.parts = parts
        return message

    def __getnewargs__(self) -> tuple[str | Advice, ...]:  # type: ignore[override]
        return self.parts

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    @property
    def advice(self) -> list[Advice]:
        return [part for part in self.parts if isinstance(part, dict)]

    def spelled(self, spell: Callable[[Advice], str]) -> str:
        return "".join(spell(part) if isinstance(part, dict) else part for part in self.parts)


def option(**values: str | int | None) -> Message:
    """Return options that belong together, such as `option(source="from", target="to")`."""
    return Message(values)


def joined(texts: Iterable[str], between: str = " or ") -> Message:
    return Message(*[piece for text in texts for piece in (between, text)][1:])


def message_of(cause: object) -> Message:
    """Return the message of a note, an error or a warning, with its options."""
    text = cause.args[0] if isinstance(cause, Exception) and len(cause.args) == 1 else cause
    return text if isinstance(text, Message) else Message(str(cause))


def for_the_command(cause: object) -> str:
    return message_of(cause).spelled(as_flags)
