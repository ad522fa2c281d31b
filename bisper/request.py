"""The options of one call. Every layer takes this one object."""

from dataclasses import dataclass, field
from typing import Any

from bisper.accuracy import Accuracy
from bisper.errors import BisperError
from bisper.parameters import METHODS, normalise, one_of, optional, probability, walk_length, whole_number


@dataclass(frozen=True)
class Request:
    """The options are checked on construction, so a mistake is found before any file is read."""

    accuracy: Accuracy = field(default_factory=Accuracy)
    p_f: float = 0.01
    seed: int = 0
    threads: int | None = None  # None is every core
    progress: bool | None = None  # None shows it on a terminal
    length: Any = None  # None and "auto" both ask for the untruncated resistance
    method: str = "auto"

    def __post_init__(self) -> None:
        normalise(
            self,
            method=one_of(*METHODS),
            p_f=probability,
            length=lambda name, value: walk_length(name, "auto" if value is None else value),
            seed=lambda name, value: whole_number(name, value, least=0),
            threads=optional(whole_number),
        )
        if self.method in ("solver", "sketch") and self.length != "auto":
            raise BisperError(
                f"the method `{self.method}` computes only the untruncated resistance, so it takes no length. "
                "Leave out the length, or use the method `bisper`."
            )

    @property
    def allows_solver(self) -> bool:
        return self.method in ("auto", "solver", "sketch") and self.length == "auto"
