"""From a command line to plain dictionaries and objects, through Hydra."""

import inspect
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from bisper.errors import BisperError
from experiments.configuration import checks

Config = dict[str, Any]

_BUILT_IN = Path(__file__).parents[2] / "conf"
_GROUPS = ("dataset", "algorithm", "experiment", "parallel")


@dataclass(frozen=True)
class Job:
    """One point of a sweep, or the whole of a plain command line."""

    config: Config
    choices: dict[str, str | None]  # the name chosen in each group
    typed_keys: frozenset[str]


@dataclass
class Catalogue:
    """The built-in YAML files, and those in the user's folder."""

    folder: Path | None = None

    def __post_init__(self) -> None:
        if self.folder is not None:
            if not self.folder.is_dir():
                raise BisperError(f"--config-dir {self.folder} is not a folder")
            self.folder = self.folder.absolute()
            allow_imports_from(self.folder)

    def options(self, group: str) -> list[str]:
        return sorted(self._files(group))

    def job(self, overrides: Sequence[str]) -> Job:
        parsed = _parse(overrides)
        for override in parsed:
            if override.key_or_group in _GROUPS and not override.is_delete():
                checks.one_of(override.key_or_group, override.value(), self.options(override.key_or_group))
        with _explained():
            composed = self._compose(overrides)
            choices = {group: composed.hydra.runtime.choices.get(group) for group in _GROUPS}
            config = _resolved(OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"]))
        return Job(config, choices, frozenset(override.key_or_group for override in parsed))

    def entry(self, group: str, name: str, context: Config | None = None) -> Config:
        """The file GROUP/NAME.yaml, with references such as ${length} taken from `context`."""
        checks.one_of(group, name, self.options(group))
        with _explained():
            entry = self._unresolved(group, name)
            scalars = {key: value for key, value in (context or {}).items() if not isinstance(value, dict | list)}
            return _resolved(OmegaConf.create({**scalars, group: entry})[group])

    def search_overrides(self) -> list[str]:
        return [f"hydra.searchpath=[{quoted(f'file://{self.folder}')}]"] if self.folder else []

    def _files(self, group: str) -> dict[str, Path]:
        """As in Hydra's search path, a built-in file comes before the user's."""
        folders = [*([self.folder] if self.folder else []), _BUILT_IN]
        return {path.stem: path for folder in folders for path in (folder / group).glob("*.yaml")}

    def _unresolved(self, group: str, name: str) -> Any:
        """Composing takes a tenth of a second, so it is kept for files that build on others."""
        entry = OmegaConf.load(self._files(group)[name])
        if "defaults" in entry or "_target_" not in entry:
            entry = self._compose([f"{group}={name}"])[group]
        return OmegaConf.to_container(entry)

    def _compose(self, overrides: Sequence[str]) -> DictConfig:
        GlobalHydra.instance().clear()  # a launcher leaves its own behind
        with hydra.initialize_config_module("conf", version_base="1.3"):
            return hydra.compose("config", [*overrides, *self.search_overrides()], return_hydra_config=True)


def quoted(text: str) -> str:
    """As the value of an override."""
    return "'" + text.replace("'", "\\'") + "'"


def quoted_if_needed(override: str) -> str:
    """Hydra's grammar has no accents or brackets in a bare value, and file names do."""
    key, equals, value = override.partition("=")
    try:
        _parse([override])
    except BisperError:
        if equals and not value.startswith(("[", "{", "'", '"')):
            return f"{key}={quoted(value)}"
    return override


def allow_imports_from(folder: Path | None) -> None:
    """Let a `_target_` name a module that lies beside the user's YAML folders."""
    if folder is not None and str(folder) not in sys.path:
        sys.path.append(str(folder))


def expand_sweeps(overrides: Sequence[str], multirun: bool) -> list[list[str]]:
    """The overrides of each job of a command line."""
    axes = []
    for override in _parse(overrides):
        if not override.is_sweep_override():
            axes.append([str(override.input_line)])
        elif not multirun:
            raise BisperError(f"{override.input_line} has several values: add -m to sweep, or write a list as [a,b]")
        elif not override.is_discrete_sweep() or not (values := list(override.sweep_string_iterator())):
            raise BisperError(f"cannot sweep over {override.input_line}: list the values, as a,b or range(1,4)")
        else:
            axes.append([f"{override.get_key_element()}={value}" for value in values])
    return [list(job) for job in product(*axes)]


def build(what: str, config: Config) -> Any:
    """Call a config's `_target_` with its other keys."""
    arguments = dict(config)
    target = arguments.pop("_target_", None)
    try:
        factory = get_object(target)
    except Exception as error:
        raise BisperError(
            f"{what}: cannot import its _target_ {target!r} ({error.__cause__ or error}). "
            "Install the module, or put it in the --config-dir folder."
        ) from error
    try:
        accepted = inspect.signature(factory).parameters
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in accepted.values()):
            for key in arguments:
                checks.one_of("parameter", key, accepted)
        return factory(**{key: _as_declared(value, accepted.get(key)) for key, value in arguments.items()})
    except (ValueError, TypeError) as error:
        raise BisperError(f"{what}: {error}") from error


def _as_declared(value: Any, parameter: inspect.Parameter | None) -> Any:
    """YAML reads eps=1 as an int and samples=1e5 as a float."""
    declared = parameter.annotation if parameter else None
    if declared in (float, "float") and type(value) is int:
        return float(value)
    if declared in (int, "int") and type(value) is float and value.is_integer():
        return int(value)
    return value


def _parse(overrides: Sequence[str]) -> list[Override]:
    parsed = []
    parser = OverridesParser.create()
    for text in overrides:
        try:
            parsed += parser.parse_overrides([text])
        except HydraException as error:
            raise BisperError(
                f"cannot read {text!r}: write KEY=VALUE, and quote a value with special characters as \"KEY='VALUE'\""
            ) from error
    return parsed


def _resolved(config: DictConfig) -> Any:
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)


@contextmanager
def _explained() -> Iterator[None]:
    """Turn the errors of Hydra, OmegaConf and YAML into one line."""
    try:
        yield
    except MissingMandatoryValue as error:
        raise BisperError(f"{error.full_key} needs a value: add {error.full_key}=...") from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        if unknown := re.match(r"Could not override '(.*?)'", str(error)):
            raise BisperError(
                f"there is no key {unknown[1]!r}. Add --cfg to see the keys; a new grid entry needs a + before it."
            ) from error
        summary = re.split(r"Config search path|\n\s*full_key", str(error))[0]
        raise BisperError(" ".join(summary.split()) or f"bad configuration: {error.__cause__}") from error
