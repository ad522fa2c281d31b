"""An algorithm at one setting of its parameters, as the runner sees it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bisper.algorithm import Algorithm, Length
from bisper.errors import BisperError
from experiments.configuration import checks
from experiments.configuration.catalogue import Config, build
from experiments.configuration.fingerprints import files_fingerprint, fingerprint, source_fingerprint, users_sources
from experiments.planning.external import Launcher

_STYLE_KEYS = ("title", "colour", "marker", "ours")


@dataclass(frozen=True)
class Method:
    """Plain data, so that it can be stored and sent to a worker. Earlier releases stored the first six fields."""

    name: str
    config: Config  # `_target_` and its arguments
    parameters: Config  # the arguments, and the defaults that the config leaves out
    style: Config
    length: Length  # of the truth that it is scored against
    code_hash: str
    depends: list[str] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)  # in which relative paths are looked for; the working one is last
    implied: list[str] = field(default_factory=list)  # parameters at a value that an earlier release always used

    @classmethod
    def from_config(cls, choice: str, config: Config, folders: Sequence[Path]) -> "Method":
        config = dict(config)
        name = str(config.pop("name", choice))
        style = checks.mapping(f"the style of {name}", config.pop("style", {}))
        for key in style:
            checks.one_of("style key", key, _STYLE_KEYS)
        depends = checks.names(f"depends of {name}", config.pop("depends", None) or [])
        algorithm = build(name, config)
        if not callable(getattr(algorithm, "prepare", None)):
            raise BisperError(
                f"{name}: {config['_target_']} is not an algorithm, because it has no method prepare(graph). "
                "Add one, or correct _target_."
            )
        try:
            launcher = _launcher(algorithm, folders)
            code_hash = _code_hash(algorithm, config, launcher, [(path, _found(path, folders)) for path in depends])
        except BisperError as error:
            raise BisperError(f"{name}: {error}") from error
        length = getattr(algorithm, "length", None)
        return cls(
            name,
            config,
            launcher.parameters if launcher else _parameters(algorithm, config),
            {"title": name, "colour": None, "marker": None, "ours": False, **style},
            length if type(length) is int else "auto",
            code_hash,
            depends,
            list(map(str, folders)),
            _implied(algorithm),
        )

    @property
    def setting(self) -> Config:
        """The parameters that go into a cell's key and its seeds."""
        return {key: value for key, value in self.parameters.items() if key not in self.implied}

    def algorithm(self) -> Algorithm:
        return build(self.name, self.config)

    def launcher(self) -> Launcher | None:
        """Return None unless the method is a program."""
        return _launcher(self.algorithm(), list(map(Path, self.folders)))

    def current_code_hash(self) -> str:
        """Hash the code as this process finds it now, which may differ from what was planned or stored."""
        config = {**self.config, "depends": self.depends}
        return Method.from_config(self.name, config, list(map(Path, self.folders))).code_hash

    def code_differs(self) -> bool:
        return self.current_code_hash() != self.code_hash


def _launcher(algorithm: Any, folders: Sequence[Path]) -> Launcher | None:
    return algorithm._launcher_(folders) if hasattr(algorithm, "_launcher_") else None


def _code_hash(algorithm: Any, config: Config, launcher: Launcher | None, depends: list[tuple[str, Path]]) -> str:
    """Return `CODE`, followed by `/NAME:CONTENT` for each file that a parameter chooses. All three are hashes.

    Settings that choose different files have the same code, unless one name stands for two contents.
    """
    values = {value for value in config.values() if isinstance(value, str)}
    chosen = {name: file for name, file in depends if values & {name, Path(name).stem, *Path(name).parts}}
    contents = {name: files_fingerprint([file], beside=[]) for name, file in chosen.items()}
    if launcher:
        contents |= {name: files_fingerprint([file], beside=[file]) for name, file in launcher.parameter_files.items()}
    shared = _shared_hash(algorithm, config["_target_"], launcher, [f for name, f in depends if name not in chosen])
    return "/".join([shared, *(f"{fingerprint(name)[:8]}:{content}" for name, content in contents.items())])


def _shared_hash(algorithm: Any, target: str, launcher: Launcher | None, depends: list[Path]) -> str:
    if launcher:
        named = list(launcher.files)
        for file in launcher.parameter_files.values():
            named.remove(file)
        # The module that talks to a program plays no part in its answers, so an upgrade of ours keeps its results.
        return fingerprint(launcher.invocation, files_fingerprint([*named, *depends], beside=named))
    modules = sorted({type(algorithm).__module__, target.rpartition(".")[0]})
    files = files_fingerprint(depends, beside=[path for module in modules for path in users_sources(module)])
    return fingerprint(target, [source_fingerprint(module) for module in modules], *[files] * bool(files))


def _found(path: str, folders: Sequence[Path]) -> Path:
    for candidate in (folder / Path(path).expanduser() for folder in folders):
        if candidate.is_file():
            return candidate
    places = " or ".join(map(str, dict.fromkeys(folders)))
    raise BisperError(f"the key depends names {path}, but there is no such file in {places}. List files, not folders.")


def _fields(algorithm: Any) -> list[dataclasses.Field[Any]]:
    return (
        [field for field in dataclasses.fields(algorithm) if field.init] if dataclasses.is_dataclass(algorithm) else []
    )


def _parameters(algorithm: Any, config: Config) -> Config:
    given = {key: value for key, value in config.items() if key != "_target_"}
    held = {field.name: getattr(algorithm, field.name) for field in _fields(algorithm)}
    return given | {key: value for key, value in held.items() if isinstance(value, int | float | str)}


def _implied(algorithm: Any) -> list[str]:
    """A parameter that is added to a released method must not turn its stored cells into other settings."""
    added = (field for field in _fields(algorithm) if field.metadata.get("default_is_implied"))
    return [field.name for field in added if getattr(algorithm, field.name) == field.default]


def describe(name: str, parameters: Config) -> str:
    """Such as `geer eps=0.01 length=100`."""
    shown = {key: _exact(value) if isinstance(value, float) else value for key, value in parameters.items()}
    return " ".join([name, *(f"{key}={value}" for key, value in shown.items() if value is not None)])


def _exact(value: float) -> str:
    """Six digits would give two close settings one name."""
    return f"{value:g}" if float(f"{value:g}") == value else str(value)
