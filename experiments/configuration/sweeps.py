"""The jobs of a command line. Hydra's sweeper lists them, and all are composed here, once, before any runs."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.types import ValueType
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from bisper.errors import BisperError
from experiments.configuration import checks
from experiments.configuration.catalogue import Catalogue, Job
from experiments.configuration.overrides import GROUPS, explained, normalised, parsed


def jobs_of(catalogue: Catalogue, overrides: Sequence[str], multirun: bool) -> list[Job]:
    jobs: list[Job] = []
    swept = [override.input_line for override in parsed(overrides) if override.is_sweep_override()]
    for number, composed in enumerate(_composed(catalogue, overrides)):
        with explained():
            if swept and not multirun and composed.hydra.mode != RunMode.MULTIRUN:
                raise BisperError(
                    f"{swept[0]} has several values. Add -m to run each of them, or write a list as [a,b]."
                )
            if jobs:  # so that ${now:...} is one moment in all
                OmegaConf.copy_cache(jobs[-1].composed, composed)
            _settle_mode(composed, multirun)
            with open_dict(composed):
                composed.hydra.job.num, composed.hydra.job.id = number, str(number)
            jobs.append(_with_folder(composed))
    return jobs


def has_launcher(composed: DictConfig) -> bool:
    """Whether the jobs leave this process."""
    return not composed.hydra.launcher._target_.endswith(".BasicLauncher")


def _composed(catalogue: Catalogue, overrides: Sequence[str]) -> Iterator[DictConfig]:
    """The command line is expanded first, since an experiment that it sweeps over may bring a sweep of its own."""
    for point in _points(catalogue, overrides):
        try:
            composed = catalogue.compose(point)
        except BisperError:
            # Such as algorithm.eps=0.1, where only the sweep in a file chooses the algorithm.
            choices = [str(o.input_line) for o in parsed(point) if o.key_or_group in GROUPS or o.is_hydra_override()]
            if not _sweep_in_files(composed := catalogue.compose(choices)):
                raise
        if params := _sweep_in_files(composed):
            yield from map(catalogue.compose, _points(catalogue, [*params, *point]))
        else:
            yield composed


def _sweep_in_files(composed: DictConfig) -> list[str]:
    sweeper = composed.hydra.sweeper
    if not sweeper._target_.endswith(".BasicSweeper"):
        raise BisperError(
            "a sweeper that optimises needs an objective, and a run has none. "
            "Leave out hydra/sweeper, and list the values."
        )
    with explained():
        return [normalised(f"{key}={value}") for key, value in (sweeper.params or {}).items()]


def _points(catalogue: Catalogue, overrides: Sequence[str]) -> list[list[str]]:
    """Of two overrides with one key, the later counts."""
    axes = parsed(overrides, catalogue.hydra.config_loader)
    sweeps = [axis for axis in axes if axis.is_sweep_override()]
    if not sweeps:
        return [list(overrides)]
    for sweep in sweeps:
        if sweep.is_hydra_override():
            raise BisperError(
                f"cannot sweep over {sweep.input_line}, because it is one of Hydra's own keys. Give it one value."
            )
        if sweep.value_type == ValueType.GLOB_CHOICE_SWEEP:
            checks.one_of("group for glob", sweep.key_or_group, GROUPS)
        if not sweep.is_discrete_sweep() or not list(sweep.sweep_string_iterator()):
            raise BisperError(f"{sweep.input_line} gives no list of values. Write them as a,b or as range(1,4).")
    (points,) = BasicSweeper.split_arguments(axes, max_batch_size=None)
    return points


def _settle_mode(composed: DictConfig, multirun: bool) -> None:
    """Without -m, Hydra would pass over a launcher and a sweep in a file, and run on a cluster's login node."""
    hydra = composed.hydra
    sweeping = multirun or has_launcher(composed) or bool(hydra.sweeper.params)
    if hydra.mode == RunMode.RUN and sweeping:
        raise BisperError(
            "hydra.mode=RUN cannot be combined with -m, a launcher or hydra.sweeper.params. Leave out hydra.mode."
        )
    hydra.mode = hydra.mode or (RunMode.MULTIRUN if sweeping else RunMode.RUN)


def _with_folder(composed: DictConfig) -> Job:
    """hydra.run.dir and hydra.sweep.dir are other names for `out`. Beside a launcher, both may be given."""
    hydra = composed.hydra
    keys = ("run", "sweep") if hydra.mode == RunMode.RUN else ("sweep", "run")
    key = next((key for key in keys if hydra[key].dir), None)
    subfolder = str(hydra.sweep.subdir)
    if key:
        hydra.runtime.output_dir = str(Path(str(hydra[key].dir), subfolder).absolute())
    job = Job.of(composed)
    out = job.config.get("out")
    if key and out is not None and not has_launcher(composed):
        if Path(str(out)).absolute() not in (Path(hydra.runtime.output_dir), Path(str(hydra[key].dir)).absolute()):
            raise BisperError(f"out and hydra.{key}.dir name two result folders. Give only out=DIR.")
        out = None
    if key and out is None:
        job.config["out"] = str(Path(str(hydra[key].dir), subfolder))
    elif subfolder:
        if out is None:
            raise BisperError("hydra.sweep.subdir names a subfolder, but no result folder is given. Add out=DIR.")
        job.config["out"] = str(Path(str(out), subfolder))
    return job
