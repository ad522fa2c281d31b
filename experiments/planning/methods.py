"""An algorithm at one setting of its parameters, as the runner sees it."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from bisper.algorithm import Algorithm, Length
from bisper.errors import BisperError
from experiments.configuration import checks
from experiments.configuration.catalogue import Config, build
from experiments.configuration.fingerprints import fingerprint, source_fingerprint

_STYLE_KEYS = ("title", "colour", "marker", "ours")


@dataclass(frozen=True)
class Method:
    """Plain data, so that it can be stored and sent to a worker."""

    name: str
    config: Config  # `_target_` and its arguments
    parameters: Config  # the arguments, and the defaults that the config leaves out
    style: Config
    length: Length  # of the truth that it is scored against
    code_hash: str

    @classmethod
    def from_config(cls, choice: str, config: Config) -> "Method":
        config = dict(config)
        name = str(config.pop("name", choice))
        style = checks.mapping(f"the style of {name}", config.pop("style", {}))
        for key in style:
            checks.one_of("style key", key, _STYLE_KEYS)
        algorithm = build(name, config)
        if not callable(getattr(algorithm, "prepare", None)):
            raise BisperError(f"{name}: {config['_target_']} is not an algorithm, since it has no prepare(graph)")
        length = getattr(algorithm, "length", None)
        modules = sorted({type(algorithm).__module__, config["_target_"].rpartition(".")[0]})
        return cls(
            name,
            config,
            _parameters(algorithm, config),
            {"title": name, "colour": None, "marker": None, "ours": False, **style},
            length if type(length) is int else "auto",
            fingerprint(config["_target_"], [source_fingerprint(module) for module in modules]),
        )

    def algorithm(self) -> Algorithm:
        return build(self.name, self.config)

    def code_differs(self) -> bool:
        """Whether this process has other code than that with which the method was planned or stored."""
        return Method.from_config(self.name, self.config).code_hash != self.code_hash


def _parameters(algorithm: Any, config: Config) -> Config:
    given = {key: value for key, value in config.items() if key != "_target_"}
    fields = dataclasses.fields(algorithm) if dataclasses.is_dataclass(algorithm) else ()
    held = {field.name: getattr(algorithm, field.name) for field in fields if field.init}
    return given | {key: value for key, value in held.items() if isinstance(value, int | float | str)}


def describe(name: str, parameters: Config) -> str:
    """Such as `geer eps=0.01 length=100`."""
    shown = {key: f"{value:g}" if isinstance(value, float) else value for key, value in parameters.items()}
    return " ".join([name, *(f"{key}={value}" for key, value in shown.items() if value is not None)])
