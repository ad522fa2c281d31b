"""From checked settings to cells: which datasets can be had, and with which pairs."""

import logging
from dataclasses import dataclass, field

from bisper.graph import Graph
from experiments.configuration.fingerprints import fingerprint
from experiments.datasets.dataset import DatasetUnavailableError, NamedDataset
from experiments.datasets.pairs import PairSet
from experiments.planning.applicability import LeftOut
from experiments.planning.cells import Cell, TruthSource, Workload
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
            for method in self.left_out.applicable(job, workload, by_dataset[workload.dataset.name])
        ]
        return list({(cell.store, cell.key): cell for cell in cells}.values())

    def workloads(self, job: Settings) -> list[Workload]:
        choice = job.datasets
        on_disk = [dataset for dataset in choice.if_on_disk if not dataset.pending_download()]
        found = self._available(job, [*choice.required, *choice.wanted, *on_disk])
        if _lacks_real_graphs(job, found) and not self.downloads and choice.fallback:
            titles = ", ".join(dataset.title for dataset in [*(had.dataset for had in found), *choice.fallback])
            _log.warning("No real graph can be had, so this run uses generated graphs: %s.", titles)
            found += self._available(job, choice.fallback)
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
        file, truth = job.pairs_file(dataset.name), TruthSource(job.truth == "solver", dataset.name in job.check_truth)
        key = fingerprint(dataset.name, dataset.config, str(file), job.queries, job.pair_seed, truth)
        if key not in self._workloads:
            pairs = PairSet.choose(graph, file, job.queries, job.pair_seed)
            self._workloads[key] = Workload(dataset, graph, pairs, truth)
        return self._workloads[key]


def _lacks_real_graphs(job: Settings, found: list[Workload]) -> bool:
    """A generated graph among an experiment's own does not make up for its real ones."""
    wants_real = "datasets" not in job.job.typed_keys and not all(data.generated for data in job.datasets.wanted)
    return not found or (wants_real and all(workload.dataset.generated for workload in found))
