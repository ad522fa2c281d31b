"""A run without a launcher is one Hydra job, also if it sweeps: only so can its cells take turns."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.utils import env_override, run_job
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from experiments.configuration.catalogue import Job
from experiments.configuration.overrides import explained
from experiments.planning.settings import Settings

_log = logging.getLogger(__name__)


def as_hydra_job(job: Settings, work: Callable[[], int]) -> int:
    """Hydra sees to the job's logging, callbacks, `chdir` and `output_subdir`, all in the result folder."""
    config, failures = job.job.composed, []
    config.hydra.run.dir = str(job.out.absolute()).replace("${", r"\${")

    def task(_: DictConfig) -> int:
        try:
            return work()
        except Exception as error:
            failures.append(error)
            raise

    with hydra_context(job, config) as context:
        with explained():
            outcome = run_job(task, config, "hydra.run.dir", None, context)
        if config.hydra.mode == RunMode.RUN:
            context.callbacks.on_run_end(config=config, config_name=job.catalogue.primary, job_return=outcome)
    if failures:
        raise failures[0]
    return outcome.return_value


@contextmanager
def hydra_context(job: Settings, config: DictConfig) -> Iterator[HydraContext]:
    with explained():
        callbacks, sweeping = Callbacks(config), config.hydra.mode == RunMode.MULTIRUN
    start = callbacks.on_multirun_start if sweeping else callbacks.on_run_start
    start(config=config, config_name=job.catalogue.primary)
    if config.hydra.verbose is True:
        for name in ("bisper", "experiments"):
            logging.getLogger(name).setLevel(logging.DEBUG)
    yield HydraContext(job.catalogue.hydra.config_loader, callbacks)
    if sweeping:
        callbacks.on_multirun_end(config=config, config_name=job.catalogue.primary)


def environment_of(job: Job) -> AbstractContextManager[None]:
    """hydra.job.env_set, which planning needs too. Our folders stay what they are if the job changes its own."""
    settings = job.composed.hydra.job
    with explained():
        variables = {str(name): str(value) for name, value in settings.env_set.items()}
    for name in ("BISPER_CACHE", "BISPER_DATA") if settings.chdir else ():
        if folder := variables.get(name, os.environ.get(name)):
            variables[name] = str(Path(folder).expanduser().absolute())
    settings.env_set = variables
    return env_override(variables)


def note_unused_job_settings(job: Job) -> None:
    hydra = job.composed.hydra
    if hydra.callbacks or hydra.job.chdir or hydra.output_subdir or hydra.job_logging.root or hydra.verbose:
        _log.warning("bisper-truth ignores Hydra's logging, callbacks, chdir and output_subdir. For a log, add 2>FILE.")
