"""Check a result folder: run a sample of its cells again, and compare the estimates."""

import math
import random
from contextlib import closing, suppress
from dataclasses import replace

from bisper.algorithm import Prepared
from bisper.deadline import OutOfTimeError, time_limit
from bisper.errors import BisperError
from experiments.datasets.dataset import NamedDataset
from experiments.datasets.pairs import PairSet
from experiments.planning.cells import Cell, Workload
from experiments.planning.methods import Method, describe
from experiments.planning.settings import Settings
from experiments.results.store import Store, StoredCell, standing
from experiments.running.measuring import cause_of

# One machine repeats itself exactly. Another CPU may round a long sum differently.
_TOLERANCE = 1e-10
_PATIENCE = 10  # times the stored seconds, after which a program's first query counts as hung


def verify(job: Settings) -> int:
    """Returns the exit status: 1 if a file is damaged or a cell is not reproduced. Nothing is written."""
    store = Store(job.out)
    stored = store.cells()
    damaged = [cell for cell in stored if cell.damaged]
    for cell in damaged:
        print(f"DAMAGED  {cell.path}")
    candidates = [cell for cell in standing(stored) if cell.rows]
    if not candidates and not damaged:
        raise BisperError(f"{job.out} has no stored queries to verify. Name a result folder with out=DIR.")
    sample = random.Random(job.seed).sample(candidates, int(min(job.verify, len(candidates))))
    agreeing = sum(_report(cell, store, job) for cell in sample)
    print(f"{agreeing} of {len(sample)} cells agree with their stored estimates. The folder has {len(candidates)}.")
    return 1 if damaged or agreeing < len(sample) else 0


def _report(stored: StoredCell, store: Store, job: Settings) -> bool:
    request = stored.last("request")
    name = f"{request['dataset']['name']} {describe(request['method']['name'], request['method']['parameters'])}"
    try:
        count = _compare(_rebuild(stored, store, job), stored, job)
    except Exception as error:
        print(f"FAILED   {name}: {cause_of(error)}")
        return False
    print(f"agrees   {name}: {count} of {len(stored.rows)} queries")
    return True


def _rebuild(stored: StoredCell, store: Store, job: Settings) -> Cell:
    request = stored.last("request")
    dataset = NamedDataset(**request["dataset"])
    graph = dataset.load(download=True)
    if graph.digest != stored.header["graph_hash"]:
        raise BisperError("the graph has changed since the run")
    workload = Workload(dataset, graph, PairSet(**stored.header["pairs"]))
    method = Method(**request["method"])
    *config_folder, working_folder = map(str, job.catalogue.folders)
    method = replace(method, folders=[*config_folder, *method.folders, working_folder])
    return Cell(workload, method, stored.header["seed"], store)


def _compare(cell: Cell, stored: StoredCell, job: Settings) -> int:
    """Return the number of queries compared."""
    graph = cell.workload.graph
    if (launcher := cell.method.launcher()) is None:
        return _compare_queries(cell.method.algorithm().prepare(graph), math.inf, cell, stored, job)
    patience = max(job.prepare_budget, _PATIENCE * stored.last("attempt")["prepare_seconds"])
    with closing(launcher.start(graph, None, patience)) as process:
        return _compare_queries(process, max(job.budget, _PATIENCE * stored.wall_times[0]), cell, stored, job)


def _compare_queries(prepared: Prepared, first_limit: float, cell: Cell, stored: StoredCell, job: Settings) -> int:
    """The first is compared even if it takes longer than the budget, and the others within the budget."""
    pairs, rows = cell.workload.pairs.nodes(cell.workload.graph).tolist(), stored.rows[: job.queries]

    def check(place: int) -> None:
        now = float(prepared.query(pairs[place][0], pairs[place][1], cell.query_seed(place)).value)
        if not math.isclose(now, rows[place]["estimate"], rel_tol=_TOLERANCE):
            remark = ". The method's code has changed since the run" if cell.method.code_differs() else ""
            raise BisperError(f"query {place} now gives {now!r}, but {rows[place]['estimate']!r} is stored{remark}")

    with time_limit(first_limit):
        check(0)
    count = 1
    with suppress(OutOfTimeError), time_limit(job.budget):
        while count < len(rows):
            check(count)
            count += 1
    return count
