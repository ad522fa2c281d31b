"""From checked settings to cells: which datasets can be had, and with which pairs."""

import logging
from dataclasses import dataclass, field

from bisper.errors import BisperError
from bisper.graph import Graph
from experiments.configuration.fingerprints import fingerprint
from experiments.datasets.authors import authors_address, authors_file, authors_file_on_disk
from experiments.datasets.dataset import DatasetUnavailableError, NamedDataset
from experiments.datasets.pairs import AUTHORS, PairSet, name_of
from experiments.planning.applicability import LeftOut
from experiments.planning.cells import Cell, TruthSource, Workload
from experiments.planning.checkout import checkout
from experiments.planning.settings import Settings
from experiments.results.store import Store

_log = logging.getLogger(__name__)


@dataclass
class Planner:
    """Loads each graph once, however many jobs of a sweep use it."""

    downloads: dict[str, str] = field(default_factory=dict)  # by title: what a dry run left undone
    left_out: LeftOut = field(default_factory=LeftOut)
    _graphs: dict[str, Graph | None] = field(default_factory=dict)
    _workloads: dict[str, Workload] = field(default_factory=dict)

    def cells(self, jobs: list[Settings]) -> list[Cell]:
        """Every job is checked before any graph is read, and every graph and pairs file before any cell runs."""
        methods = [{dataset.name: job.methods(dataset.name) for dataset in job.datasets.all()} for job in jobs]
        commit = checkout()
        cells = [
            Cell(
                workload,
                method,
                seed,
                Store(job.out.absolute()),
                budget=job.budget_of(method),
                prepare_budget=job.prepare_budget,
                rerun=job.rerun,
                experiment=job.experiment,
                config=job.config,
                config_folder=job.catalogue.folder,
                checkout=commit,
            ).numbered(again=job.measures_again)
            for job, by_dataset in zip(jobs, methods, strict=True)
            for workload in self.workloads(job)
            for method in self.left_out.applicable(job, workload, by_dataset[workload.dataset.name])
            for seed in job.seeds
        ]
        return _distinct(cells)

    def workloads(self, job: Settings) -> list[Workload]:
        choice = job.datasets
        on_disk = [dataset for dataset in choice.if_on_disk if not dataset.pending_download()]
        found = self._available(job, [*choice.required, *choice.wanted, *on_disk])
        if _lacks_real_graphs(job, found) and not self.downloads and choice.fallback:
            titles = ", ".join(dataset.title for dataset in [*(had.dataset for had in found), *choice.fallback])
            _log.warning("No real graph is available, so this run uses generated graphs: %s.", titles)
            found += self._available(job, choice.fallback)
        if not found and not self.downloads:
            raise DatasetUnavailableError(
                "none of the datasets is available. Supply one, or use a generated graph such as dataset=power_law."
            )
        return found

    def _available(self, job: Settings, datasets: list[NamedDataset]) -> list[Workload]:
        graphs = [(dataset, self._graph(job, dataset)) for dataset in datasets]
        workloads = [self._workload(job, dataset, graph) for dataset, graph in graphs if graph is not None]
        return list(filter(None, workloads))

    def _graph(self, job: Settings, dataset: NamedDataset) -> Graph | None:
        if job.dry_run and (pending := dataset.pending_download()):
            self.downloads[dataset.title] = pending
            return None
        key = fingerprint(dataset.config)
        if key not in self._graphs:
            try:
                graph = self._graphs[key] = dataset.load(download=not job.dry_run)
            except DatasetUnavailableError as error:
                if dataset in job.datasets.required:
                    raise
                _log.warning("Skipped: %s", error)
                self._graphs[key] = None
            else:
                for note in () if dataset.generated else graph.notes:
                    _log.info("%s: %s", dataset.title, note)
        return self._graphs[key]

    def _workload(self, job: Settings, dataset: NamedDataset, graph: Graph) -> Workload | None:
        """Return None if a dry run would have to download the pairs."""
        source = job.pairs_source(dataset.name)
        truth = TruthSource(job.truth == "solver", dataset.name in job.check_truth)
        key = fingerprint(dataset.name, dataset.config, repr(source), job.queries, job.pair_seed, truth)
        if key in self._workloads:
            return self._workloads[key]
        if source == AUTHORS and job.dry_run and not authors_file_on_disk(dataset):
            self.downloads[f"The authors' query set for {dataset.title}"] = authors_address(dataset)
            return None
        found = authors_file(dataset, graph) if source == AUTHORS else source
        try:
            pairs = PairSet.choose(graph, found, job.queries, job.pair_seed)
        except BisperError as error:
            raise BisperError(f"{dataset.title}: {error}") from error
        self._workloads[key] = Workload(dataset, graph, pairs, truth, name_of(source))
        return self._workloads[key]


def _distinct(cells: list[Cell]) -> list[Cell]:
    """The tables show one run of each setting, so one command cannot ask for two."""
    settings: dict[tuple[Store, str], Cell] = {}
    for cell in cells:
        if settings.get((cell.store, cell.setting), cell).method.code_hash != cell.method.code_hash:
            raise BisperError(
                f"two cells of {cell.method.name} have the same parameters, but differ in their code, command or "
                "depends, so the tables could not tell them apart. "
                "Give each its own YAML file and name, or make the difference a parameter."
            )
        settings[cell.store, cell.setting] = cell
    return list(settings.values())


def _lacks_real_graphs(job: Settings, found: list[Workload]) -> bool:
    """A generated graph among an experiment's own does not make up for its real ones."""
    wants_real = "datasets" not in job.job.typed_keys and not all(data.generated for data in job.datasets.wanted)
    return not found or (wants_real and all(workload.dataset.generated for workload in found))
