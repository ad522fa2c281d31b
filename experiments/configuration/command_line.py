"""A parsed command line as jobs, and Hydra's flags that only show something."""

import logging
from argparse import Namespace
from typing import Any

import yaml
from omegaconf import OmegaConf

from bisper.errors import BisperError
from experiments.configuration.catalogue import Catalogue, Job
from experiments.configuration.overrides import explained, normalised
from experiments.configuration.sweeps import has_launcher, jobs_of


def read(arguments: Namespace) -> tuple[Catalogue, list[Job]]:
    overrides = [normalised(override) for override in arguments.overrides]
    search = [override for override in overrides if override.startswith("hydra.searchpath=")]
    catalogue = Catalogue(arguments.config_dir, arguments.config_name, search)
    return catalogue, jobs_of(catalogue, overrides, arguments.multirun)


def complete(arguments: Namespace) -> None:
    catalogue = Catalogue(arguments.config_dir, arguments.config_name)
    try:
        catalogue.hydra.shell_completion(catalogue.primary, arguments.overrides)
    except ValueError as error:
        raise BisperError(
            "-sc needs an action and a shell. Write -sc install=SHELL or -sc uninstall=SHELL, with bash, zsh or fish."
        ) from error


def show_info(arguments: Namespace) -> None:
    """Of a sweep, its first job."""
    catalogue, (job, *_) = read(arguments)
    overrides = job.composed.hydra.overrides
    root = logging.getLogger()  # through which Hydra prints
    handlers, level = list(root.handlers), root.level
    try:
        with explained():
            catalogue.hydra.show_info(arguments.info, catalogue.primary, [*overrides.hydra, *overrides.task])
    finally:
        root.handlers = handlers
        root.setLevel(level)


def show_config(arguments: Namespace) -> None:
    shown = [_part(_config(job, arguments.cfg, arguments.resolve), arguments.package) for job in read(arguments)[1]]
    print(yaml.safe_dump_all(shown, sort_keys=False, allow_unicode=True).removesuffix("...\n"), end="")


def _config(job: Job, kind: str, resolve: bool) -> dict[str, Any]:
    """The job's keys are always resolved."""
    if kind == "job":
        return job.config
    if has_launcher(job.composed) and not job.composed.hydra.sweep.dir:
        job.composed.hydra.sweep.dir = "OUT/launcher/TIME"
    own = OmegaConf.masked_copy(job.composed.hydra, [key for key in job.composed.hydra if not key.endswith("help")])
    with explained():
        own._set_parent(job.composed)
        hydra = {"hydra": OmegaConf.to_container(own, resolve=resolve, enum_to_str=True)}
    return hydra if kind == "hydra" else hydra | job.config


def _part(config: Any, package: str | None) -> Any:
    for key in package.split(".") if package and package != "_global_" else ():
        if not isinstance(config, dict) or key not in config:
            raise BisperError(f"there is no key {package!r}. Leave out --package to see all the keys.")
        config = config[key]
    return config
