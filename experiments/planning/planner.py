"""From checked settings to cells: which datasets can be had, and with which pairs."""

import logging
from dataclasses import dataclass, field

from bisper.graph import Graph
from experiments.configuration.fingerprints import fingerprint
from experiments.datasets.dataset import DatasetUnavailableError, NamedDataset
from experiments.datasets.pairs import PairSet
from experiments.planning.cells import Cell, Workload
from experiments.planning.settings import Settings
from experiments.results.store import Store

_log = logging.getLogger(__name__)


@dataclass
class Planner:
    """Loads each graph once, however many jobs of a sweep use it."""

    downloads: dict[str, str] = field(default_factory=dict)  # by title: what a dry run left undone
    _graphs: dict[str, Graph | None] = field(default_factory=dict)
    _workloads: dict[str, Workload] = field(default_factory=dict)

    def cells(self, jobs: list[Settings]) -> list[Cell]:
        """Every job is checked before any graph is read, and every graph and pairs file before any cell runs."""
        methods = [{dataset.name: job.methods(dataset.name) for dataset in job.datasets.all()} for job in jobs]
        cells = [
            Cell(
                workload,
                method,
                job.seed,
                Store(job.out.absolute()),
                job.budget_of(method),
                job.rerun,
                job.experiment,
                job.config,
                job.catalogue.folder,
            )
            for job, by_dataset in zip(jobs, methods, strict=True)
            for workload in self.workloads(job)
            for method in by_dataset[workload.dataset.name]
        ]
        return list({(cell.store, cell.key): cell for cell in cells}.values())

    def workloads(self, job: Settings) -> list[Workload]:
        choice = job.datasets
        on_disk = [dataset for dataset in choice.if_on_disk if not dataset.pending_download()]
        found = self._available(job, [*choice.required, *choice.wanted, *on_disk])
        if not found and not self.downloads and choice.fallback:
            titles = ", ".join(dataset.title for dataset in choice.fallback)
            _log.warning("No real graph can be had, so this run uses generated graphs: %s.", titles)
            found = self._available(job, choice.fallback)
        if not found and not self.downloads:
            raise DatasetUnavailableError("none of the datasets can be had")
        return found

    def _available(self, job: Settings, datasets: list[NamedDataset]) -> list[Workload]:
        graphs = [(dataset, self._graph(job, dataset)) for dataset in datasets]
        return [self._workload(job, dataset, graph) for dataset, graph in graphs if graph is not None]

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

    def _workload(self, job: Settings, dataset: NamedDataset, graph: Graph) -> Workload:
        file = job.pairs_file(dataset.name)
        key = fingerprint(dataset.name, dataset.config, str(file), job.queries, job.pair_seed)
        if key not in self._workloads:
            self._workloads[key] = Workload(dataset, graph, PairSet.choose(graph, file, job.queries, job.pair_seed))
        return self._workloads[key]
