"""From YAML files and overrides to plain dictionaries and objects, through Hydra."""

import inspect
import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf

from bisper.errors import BisperError
from experiments.configuration import checks
from experiments.configuration.encodings import utf8_copies
from experiments.configuration.overrides import GROUPS, explained, parsed

Config = dict[str, Any]

_BUILT_IN = Path(__file__).parents[2] / "conf"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """One point of a sweep, or the whole of a plain command line."""

    config: Config
    choices: dict[str, str | None]  # the name chosen in each group
    typed_keys: frozenset[str]
    composed: DictConfig  # with Hydra's own keys

    @classmethod
    def of(cls, composed: DictConfig) -> "Job":
        typed = frozenset(override.key_or_group for override in parsed(composed.hydra.overrides.task))
        choices = {group: composed.hydra.runtime.choices.get(group) for group in GROUPS}
        with explained():
            HydraConfig.instance().set_config(composed)  # for ${hydra:job.num} and its like
            OmegaConf.set_readonly(composed.hydra, None)
            config = {str(key): _resolved(composed[key]) for key in composed if key != "hydra"}
        return cls(config, choices, typed, composed)


@dataclass
class Catalogue:
    """The built-in YAML files, and those in the user's folder."""

    folder: Path | None = None
    primary: str = "config"
    search_overrides: Sequence[str] = ()  # of hydra.searchpath
    notes: set[str] = field(default_factory=set, init=False)  # about its files, which a sweep gives only once
    _options: dict[str, list[str]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.folder is not None:
            if not self.folder.is_dir():
                raise BisperError(
                    f"--config-dir {self.folder} is not a folder. Name the folder that holds your YAML files."
                )
            self.folder = self.folder.absolute()
            allow_imports_from(self.folder)
            _note_hidden_files(self.folder)
        if self.primary != "config" and "budget" not in self.compose(self.search_overrides):
            raise BisperError(f"{self.primary} lacks the built-in keys. Begin it with `defaults: [config, _self_]`.")

    @cached_property
    def hydra(self) -> Hydra:
        """As `hydra.main` makes it. Folders are named by path, since any folder `conf` could pass for our package."""
        version.setbase("1.3")
        path = create_config_search_path(f"file://{_BUILT_IN}")
        for folder in self._users_yaml_folders:
            path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
        return Hydra("bisper-run", ConfigLoaderImpl(path))

    @cached_property
    def _users_yaml_folders(self) -> list[Path]:
        """The folders from which the user's YAML files are read. A converted copy comes before its original."""
        return [*filter(None, [utf8_copies(self.folder)]), self.folder] if self.folder else []

    @property
    def folders(self) -> list[Path]:
        """The folders in which a relative path of a method's config is looked for."""
        return [*filter(None, [self.folder]), Path.cwd()]

    def options(self, group: str) -> list[str]:
        if group not in self._options:
            with explained():
                self._options[group] = self.hydra.config_loader.get_group_options(
                    group, config_name=self.primary, overrides=list(self.search_overrides)
                )
        return self._options[group]

    def job(self, overrides: Sequence[str]) -> Job:
        return Job.of(self.compose(overrides))

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        for override in parsed(overrides):
            if (group := override.key_or_group) in GROUPS and not override.is_delete():
                if isinstance(override.value(), list):
                    raise BisperError(f"{group} takes one name, not a list. To run several, write -m {group}=a,b.")
                checks.one_of(group, override.value(), self.options(group))
        choices = {override.key_or_group: override.value() for override in parsed(overrides)}
        with explained({group: choices[group] for group in ("algorithm", "dataset") if choices.get(group)}):
            return self.hydra.compose_config(self.primary, list(overrides), RunMode.RUN)

    def entry(self, group: str, name: str, context: Config | None = None) -> Config:
        """The file GROUP/NAME.yaml, with references such as ${length} taken from `context`."""
        checks.one_of(group, name, self.options(group))
        with explained():
            entry = self._unresolved(group, name)
            scalars = {key: value for key, value in (context or {}).items() if not isinstance(value, dict | list)}
            return _resolved(OmegaConf.create({**scalars, group: entry})[group])

    def _unresolved(self, group: str, name: str) -> Any:
        """Composing takes a tenth of a second, so it is kept for files that build on others."""
        files = (folder / group / f"{name}.yaml" for folder in (_BUILT_IN, *self._users_yaml_folders))
        entry = next((OmegaConf.load(file) for file in files if file.is_file()), None)
        if entry is None or "defaults" in entry or "_target_" not in entry:
            entry = self.compose([f"{group}={name}", *self.search_overrides])[group]
        return OmegaConf.to_container(entry)


def _note_hidden_files(folder: Path) -> None:
    for file in sorted([*folder.glob("config.yaml"), *folder.glob("*/*.yaml")]):
        built_in = _BUILT_IN / file.relative_to(folder)
        if built_in.is_file() and built_in.read_bytes() != file.read_bytes():
            _log.warning("%s is not read, because a built-in file has the same name. Rename it.", file)


def allow_imports_from(folder: Path | None) -> None:
    """Let a `_target_` name a module that lies beside the user's YAML folders."""
    if folder is not None and str(folder) not in sys.path:
        sys.path.append(str(folder))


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


def _resolved(value: Any) -> Any:
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if OmegaConf.is_config(value) else value
