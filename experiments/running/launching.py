"""Hand the jobs of a sweep to a Hydra launcher, such as submitit's for Slurm."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from bisper.errors import BisperError
from experiments.configuration.catalogue import Catalogue, quoted
from experiments.planning.cells import Cell
from experiments.planning.planner import Planner
from experiments.planning.settings import Settings
from experiments.running.runner import conclude, run_unfinished
from experiments.running.workers import Sequential


def uses_launcher(overrides: Sequence[str]) -> bool:
    return any(override.startswith("hydra/launcher=") for override in overrides)


def launch(overrides: Sequence[str], catalogue: Catalogue, cells: list[Cell]) -> int:
    """The caller has checked every job and cached every graph. Returns the exit status."""
    for cell in cells:
        cell.store.create()
    logs = quoted(f"{cells[0].store.folder}/launcher/${{now:%Y-%m-%d_%H-%M-%S}}")
    line = ["bisper-run", "-m", f"hydra.sweep.dir={logs}", *overrides, *catalogue.search_overrides()]
    GlobalHydra.instance().clear()
    task = _Task(catalogue.folder)
    own_line, sys.argv = sys.argv, line  # hydra.main takes its arguments from nowhere else
    try:
        hydra.main("pkg://conf", "config", version_base="1.3")(task.run)()
    except SystemExit as error:
        conclude(cells)
        raise BisperError("a launched job did not finish. Run the same command to go on.") from error
    finally:
        sys.argv = own_line
    return conclude(cells)


@dataclass(frozen=True)
class _Task:
    config_folder: Path | None

    def run(self, _: DictConfig) -> None:
        catalogue = Catalogue(self.config_folder)
        job = Settings(catalogue.job(list(HydraConfig.get().overrides.task)), catalogue)
        run_unfinished(Planner().cells([job]), Sequential())
