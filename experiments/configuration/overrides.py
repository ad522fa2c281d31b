"""The words of a command line in Hydra's grammar, and Hydra's errors in ours."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from bisper.errors import BisperError

GROUPS = ("dataset", "algorithm", "experiment", "parallel")

_CHOSEN_GROUP = re.compile(rf"^\+{{1,2}}(?=({'|'.join(GROUPS)}|hydra/(launcher|sweeper|job_logging|hydra_logging))=)")


def parsed(overrides: Iterable[str], loader: ConfigLoader | None = None) -> list[Override]:
    """A glob needs the loader."""
    found = []
    parser = OverridesParser.create(loader)
    for text in overrides:
        try:
            found += parser.parse_overrides([text])
        except HydraException as error:
            raise BisperError(
                f"cannot read the argument {text!r}. Write it as KEY=VALUE, "
                "or as \"KEY='VALUE'\" if the value has special characters."
            ) from error
    return found


def normalised(override: str) -> str:
    """Many projects choose with +experiment=NAME. And file names have accents and brackets, which need quotes."""
    override = _CHOSEN_GROUP.sub("", override)
    key, equals, value = override.partition("=")
    try:
        parsed([override])
    except BisperError:
        if equals and not value.startswith(("[", "{", "'", '"')):
            return f"{key}={quoted(value)}"
    return override


def quoted(text: str) -> str:
    """As the value of an override."""
    return "'" + text.replace("'", "\\'") + "'"


@contextmanager
def explained(choices: Mapping[str, object] | None = None) -> Iterator[None]:
    """Turn the errors of Hydra, OmegaConf and YAML into one line. `choices` holds the name chosen in each group."""
    try:
        yield
    except BisperError:
        raise
    except MissingMandatoryValue as error:
        raise BisperError(f"{error.full_key} needs a value. Add {error.full_key}=VALUE to the command.") from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        raise BisperError(_one_line(error, choices or {})) from error


def _one_line(error: Exception, choices: Mapping[str, object]) -> str:
    if isinstance(error, UnicodeDecodeError):
        start = error.object[:40].decode(errors="ignore").replace("\0", "")
        return f"the YAML file that begins with {start!r} is not UTF-8 text. Save it again as UTF-8."
    if isinstance(error, yaml.MarkedYAMLError) and (mark := error.problem_mark):
        file = re.sub(r".*[/\\]utf8_configs[/\\]\w+[/\\]", "", mark.name)  # a converted copy stands for its original
        return (
            f"{file} is not valid YAML at line {mark.line + 1}, column {mark.column + 1}: {error.problem}. "
            "Check the brackets and quotes up to that line, and indent with spaces, not tabs."
        )
    if unknown := re.match(r"Could not override '(.*?)'", str(error)):
        if unknown[1].startswith("hydra"):
            launcher = ", with your hydra/launcher=NAME," if unknown[1].startswith("hydra.launcher.") else ""
            return (
                f"there is no key {unknown[1]!r}. Add --cfg hydra{launcher} to see the keys. "
                "To add a key, write + before it."
            )
        group, _, key = unknown[1].partition(".")
        if key and group in choices:
            alone = f"'+grids.NAME.{key}=[a,b]'" if group == "algorithm" else "a command of its own"
            return (
                f"there is no key {unknown[1]!r} for the {group} {choices[group]}. Add --cfg to see its keys. "
                f"To set {key} for one {group} of several, use {alone}."
            )
        if key and group == "algorithm":
            return f"there is no key {unknown[1]!r} here. Choose algorithm=NAME, or write '+grids.NAME.{key}=[a,b]'."
        return f"there is no key {unknown[1]!r}. Add --cfg to see the keys. To add a grid entry, write + before it."
    summary = " ".join(re.split(r"Config search path|\n\s*full_key", str(error))[0].split())
    if "Could not find 'hydra/launcher/submitit" in summary:
        return "the submitit launchers are not installed. Run pip install 'bisper[slurm]'."
    if "Cannot find primary config" in summary:
        return f"{summary} Name its folder with --config-dir."
    return summary or f"Hydra cannot compose the config: {' '.join(str(error.__cause__).split())}"
