"""Hand the jobs of a sweep to a Hydra launcher, such as submitit's for Slurm.

A job is sent the cells that were planned here. It composes nothing, so it cannot come to other cells or folders.
"""

import logging
import pickle
import sys
import zlib
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig, OmegaConf

from bisper.errors import BisperError
from bisper.system.storage import write_text
from experiments.configuration.overrides import explained, quoted
from experiments.planning.cells import Cell
from experiments.planning.settings import Settings
from experiments.running.hydra_job import hydra_context
from experiments.running.measuring import cause_of
from experiments.running.runner import conclude, needs_running
from experiments.running.turns import note_if_apart

_log = logging.getLogger(__name__)


def launch(jobs: list[Settings], cells: list[Cell]) -> int:
    """The caller has checked every job and cached every graph. Returns the exit status."""
    logs = _log_folder(jobs[0])
    config = _launcher_config(jobs, logs)
    for cell in cells:
        cell.store.create()
    unfinished = [cell for cell in cells if needs_running(cell)]
    work = [(job, share) for job in jobs if (share := [cell for cell in unfinished if cell.config is job.config])]
    _log.info("%d of %d cells to run, in %d of %d jobs.", len(unfinished), len(cells), len(work), len(jobs))
    if not work:
        return conclude(cells)
    _log.info("The jobs write their logs to %s", logs)
    note_if_apart([share for _, share in work], "jobs")
    write_text(logs / "multirun.yaml", OmegaConf.to_yaml(config))
    troubles = _submit(work, config)
    status = conclude(cells)
    if troubles:
        raise BisperError(f"{'; '.join(dict.fromkeys(troubles))}. Repeat the command to resume.")
    return status


def _log_folder(job: Settings) -> Path:
    chosen = job.job.composed.hydra.sweep.dir
    if chosen and not job.out.absolute().is_relative_to(Path(chosen).absolute()):
        return Path(chosen).absolute()
    return Path(chosen or job.out).absolute() / "launcher" / f"{datetime.now():%Y-%m-%d_%H-%M-%S}"


def _launcher_config(jobs: list[Settings], logs: Path) -> DictConfig:
    launchers = []
    for job in jobs:
        hydra = job.job.composed.hydra
        hydra.sweep.dir, hydra.sweep.subdir = str(logs), ""
        hydra.overrides.hydra += [f"hydra.sweep.dir={quoted(str(logs))}", "hydra.sweep.subdir=${hydra.job.num}"]
        with explained():
            launchers.append(OmegaConf.to_container(hydra.launcher, resolve=True, throw_on_missing=True))
    if any(launcher != launchers[0] for launcher in launchers):
        raise BisperError(
            "the jobs differ in their launcher settings, but a sweep has only one launcher. "
            "Run each with a command of its own."
        )
    return jobs[0].job.composed


def _submit(work: list[tuple[Settings, list[Cell]]], config: DictConfig) -> list[str]:
    """Returns what kept jobs from finishing."""
    overrides = [list(job.job.composed.hydra.overrides.task) for job, _ in work]
    outcomes: list[JobReturn] = []
    with hydra_context(work[0][0], config) as context:
        task = _task([share for _, share in work])
        with explained():
            launcher = Plugins.instance().instantiate_launcher(hydra_context=context, task_function=task, config=config)
        try:
            for batch in BasicSweeper.split_overrides_to_chunks(overrides, config.hydra.sweeper.max_batch_size):
                outcomes += launcher.launch(batch, initial_job_idx=len(outcomes))
        except Exception as error:
            return [f"a job could not start, or was lost ({cause_of(error)[:300]})"]
    return [trouble for outcome in outcomes if (trouble := _trouble(outcome))]


def _trouble(outcome: JobReturn) -> str | None:
    # The public `return_value` would raise a failure, after printing a line of its own.
    value = outcome._return_value
    return value if outcome.status == JobStatus.COMPLETED else f"a job failed ({cause_of(value)})"


def _task(shares: list[list[Cell]]) -> Callable[[DictConfig], str | None]:
    """A job starts as `python -m`, where a user's folder `plots` would hide our package.

    So its task is a closure, which is pickled by value, and imports nothing of ours until that is put right.
    """
    packed = zlib.compress(pickle.dumps(shares))
    here = Path.cwd()
    imports_from_here = here in map(Path.absolute, map(Path, sys.path))

    def task(_: DictConfig) -> str | None:
        if not imports_from_here:
            sys.path[:] = [entry for entry in sys.path if entry and Path(entry) != here]
        from hydra.core.hydra_config import HydraConfig

        from experiments.running.launched import run_launched

        return run_launched(pickle.loads(zlib.decompress(packed))[HydraConfig.get().job.num])

    return task
