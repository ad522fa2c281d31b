"""What a job asks for, checked in full before any work."""

import logging
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from bisper.errors import BisperError
from bisper.parameters import walk_length
from experiments.configuration import checks
from experiments.configuration.catalogue import Catalogue, Config, Job
from experiments.configuration.fingerprints import fingerprint
from experiments.datasets.dataset import NamedDataset
from experiments.datasets.pairs import Source, source_of
from experiments.planning.methods import Method

Grids = dict[str, dict[str, list[Any]]]

_KEYS = {
    *("dataset", "algorithm", "parallel", "length", "pairs", "queries", "seed", "pair_seed", "out"),
    *("budget", "budget_exempt", "datasets", "default_datasets", "algorithms", "grids", "dataset_grids"),
    *("dry_run", "rerun", "verify", "truth", "check_truth", "leave_out", "repeats", "prepare_budget"),
}
_BUDGETS_TO_PREPARE, _LEAST_SECONDS_TO_PREPARE = 10, 20.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DatasetChoice:
    required: list[NamedDataset]  # the run is refused without these
    wanted: list[NamedDataset]  # skipped, with a note, if they cannot be had
    if_on_disk: list[NamedDataset]
    fallback: list[NamedDataset]

    def all(self) -> list[NamedDataset]:
        return [*self.required, *self.wanted, *self.if_on_disk, *self.fallback]


class Settings:
    """The plain values are checked on construction; datasets and methods when they are asked for."""

    def __init__(self, job: Job, catalogue: Catalogue) -> None:
        self.job, self.catalogue = job, catalogue
        self.config = config = job.config
        if "experiment" in config and (name := job.choices["experiment"]):
            raise BisperError(
                f"Hydra does not apply the keys of experiment/{name}.yaml to the run. "
                "Make `# @package _global_` the first line of that file, with nothing before it."
            )
        for key in config:
            checks.one_of("key", key, _KEYS)
        if missing := _KEYS - {"dataset", "algorithm"} - set(config):
            raise BisperError(f"the key {min(missing)} cannot be deleted. Give it a value instead.")
        self.experiment = job.choices["experiment"]
        self.out = _out(config["out"], self.experiment)
        self.length = walk_length("length", config["length"])
        self.seed = checks.whole_number("seed", config["seed"], 0)
        self.seeds = range(self.seed, self.seed + checks.whole_number("repeats", config["repeats"], 1))
        self.pair_seed = checks.whole_number("pair_seed", config["pair_seed"], 0)
        self.queries = None if config["queries"] is None else checks.whole_number("queries", config["queries"], 1)
        self.budget = _budget(config["budget"])
        self.budget_exempt = self._known_names("algorithm", "budget_exempt", config["budget_exempt"])
        self.prepare_budget = _prepare_budget(config["prepare_budget"], self.budget)
        rerun = _rerun(config["rerun"])
        self.measures_again = "all" in rerun
        self.rerun = [] if self.measures_again else rerun
        self.verify = _verify(config["verify"])
        self.dry_run = checks.flag("dry_run", config["dry_run"])
        self.truth = checks.one_of("truth", config["truth"], ("power", "solver"))
        self.check_truth = self._known_names("dataset", "check_truth", config["check_truth"])
        by_name = "algorithm" in config or "algorithms" in job.typed_keys
        self.leaves_out = checks.flag("leave_out", config["leave_out"]) and not by_name
        if self.verify and (self.dry_run or rerun):
            raise BisperError("verify cannot be combined with dry_run or rerun. Run them one after the other.")
        self._methods: dict[str, list[Method]] = {}
        self._pairs = self._pair_sources(config["pairs"])

    def pairs_source(self, dataset: str) -> Source:
        return self._pairs.get(dataset, self._pairs[None])

    def budget_of(self, method: Method) -> float:
        return math.inf if method.name in self.budget_exempt else self.budget

    @cached_property
    def datasets(self) -> DatasetChoice:
        asked = self.config["datasets"]
        if "dataset" in self.config:
            if "datasets" in self.job.typed_keys:
                raise BisperError(
                    "dataset and datasets both choose the graphs. Give dataset=NAME or datasets=[NAMES], not both."
                )
            chosen = NamedDataset.from_config(str(self.job.choices["dataset"]), self.config["dataset"])
            return DatasetChoice([chosen], [], [], [])
        defaults = checks.mapping("default_datasets", self.config["default_datasets"])
        for key in defaults:
            checks.one_of("key of default_datasets", key, ("wanted", "large", "fallback"))
        wanted, large = defaults.get("wanted", []), defaults.get("large", [])
        if asked == "all":
            wanted, large = checks.names("datasets", wanted) + checks.names("datasets", large), []
        elif asked is not None:
            wanted, large = asked, []
        if not wanted:
            raise BisperError(self._nothing_chosen("dataset"))
        return DatasetChoice([], *map(self._named_datasets, (wanted, large, defaults.get("fallback", []))))

    def methods(self, dataset: str) -> list[Method]:
        """Every point of the grids that apply to a dataset."""
        grids = self._grids("grids", self.config["grids"])
        by_dataset = checks.mapping("dataset_grids", self.config["dataset_grids"])
        self._known_names("dataset", "dataset_grids", list(by_dataset))
        special = self._grids(f"dataset_grids.{dataset}", by_dataset.get(dataset, {}))
        key = fingerprint(special)
        if key not in self._methods:
            self._methods[key] = self._grid_points(grids, special)
        return self._methods[key]

    def _grid_points(self, grids: Grids, special: Grids) -> list[Method]:
        methods = []
        for name, base in self._algorithms(list(grids | special)).items():
            grid = grids.get(name, {}) | special.get(name, {})
            axes = {key: values for key, values in grid.items() if f"algorithm.{key}" not in self.job.typed_keys}
            for point in product(*axes.values()):
                config = base | dict(zip(axes, point, strict=True))
                methods.append(Method.from_config(name, config, self.catalogue.folders))
            self._check_placeholders(name, methods[-1])
        return methods

    def _check_placeholders(self, choice: str, method: Method) -> None:
        """A program takes any key, so a mistyped one would measure the same thing under several names."""
        for key in launcher.unused if (launcher := method.launcher()) else ():
            fault = f"{method.name}: its command has no {{{key}}}, so the program does not receive that value"
            if key in method.parameters and key not in self.catalogue.entry("algorithm", choice, self.config):
                raise BisperError(f"{fault}. Add the placeholder, or leave out the parameter {key}.")
            if fault not in self.catalogue.notes:
                self.catalogue.notes.add(fault)
                _log.warning("%s.", fault)

    def _algorithms(self, with_grid: list[str]) -> dict[str, Config]:
        if "algorithm" in self.config:
            if "algorithms" in self.job.typed_keys:
                raise BisperError(
                    "algorithm and algorithms both choose the methods. "
                    "Give algorithm=NAME or algorithms=[NAMES], not both."
                )
            return {str(self.job.choices["algorithm"]): self.config["algorithm"]}
        asked = self.config["algorithms"]
        names = with_grid if asked is None else checks.names("algorithms", asked)
        if not names:
            raise BisperError(self._nothing_chosen("algorithm"))
        return {name: self.catalogue.entry("algorithm", name, self.config) for name in names}

    def _grids(self, key: str, grids: Any) -> Grids:
        checked: Grids = {}
        for name in self._known_names("algorithm", key, list(checks.mapping(key, grids))):
            grid = checks.mapping(f"{key}.{name}", grids[name])
            checked[name] = {axis: values if isinstance(values, list) else [values] for axis, values in grid.items()}
            if [] in checked[name].values():
                raise BisperError(
                    f"{key}.{name} has an empty list. To leave a method out, list the others in algorithms=[...]."
                )
        return checked

    def _named_datasets(self, names: Any) -> list[NamedDataset]:
        return [
            NamedDataset.from_config(name, self.catalogue.entry("dataset", name, self.config))
            for name in checks.names("datasets", names)
        ]

    def _known_names(self, group: str, key: str, names: Any) -> list[str]:
        known = self.catalogue.options(group)
        return [checks.one_of(group, name, known) for name in checks.names(key, names)]

    def _pair_sources(self, pairs: Any) -> dict[str | None, Source]:
        """By dataset; the key None is for all the others."""
        if isinstance(pairs, dict):
            self._known_names("dataset", "pairs", list(pairs))
        named = {None: None, **pairs} if isinstance(pairs, dict) else {None: pairs}
        return {dataset: source_of(value) for dataset, value in named.items()}

    def _nothing_chosen(self, group: str) -> str:
        options = ", ".join(self.catalogue.options(group))
        return f"no {group} is chosen. Add experiment=NAME, or {group}=NAME with one of these: {options}."


def _out(value: Any, experiment: str | None) -> Path:
    if value is None:
        return Path("outputs", experiment or "run")
    if isinstance(value, list | dict) or value == "":
        raise BisperError(f"out must be the path of a folder, not {value!r}")
    return Path(str(value)).expanduser()


def _budget(value: Any) -> float:
    return math.inf if value is None else checks.number_above("budget", value, 0, " (seconds), or null")


def _prepare_budget(value: Any, budget: float) -> float:
    if value is None:
        return max(_BUDGETS_TO_PREPARE * budget, _LEAST_SECONDS_TO_PREPARE)
    return checks.number_above("prepare_budget", value, 0, " (seconds), or null")


def _rerun(value: Any) -> list[str]:
    statuses = [] if value is None else checks.names("rerun", value)
    return [checks.one_of("status to rerun", status, ("failed", "partial", "all")) for status in statuses]


def _verify(value: Any) -> float:
    """How many cells to verify."""
    if value is None:
        return 0
    return math.inf if value == "all" else checks.whole_number("verify", value, 1, ", or all")
