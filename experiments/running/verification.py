"""Check a result folder: run a sample of its cells again, and compare the estimates."""

import math
import random
from contextlib import suppress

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


def verify(job: Settings) -> int:
    """Returns the exit status: 1 if a file is damaged or a cell is not reproduced. Nothing is written."""
    store = Store(job.out)
    stored = store.cells()
    damaged = [cell for cell in stored if cell.damaged]
    for cell in damaged:
        print(f"DAMAGED  {cell.path}")
    candidates = [cell for cell in standing(stored) if cell.rows]
    if not candidates and not damaged:
        raise BisperError(f"{job.out} has no stored queries to verify: set out to a result folder")
    sample = random.Random(job.seed).sample(candidates, int(min(job.verify, len(candidates))))
    agreeing = sum(_report(cell, store, job) for cell in sample)
    print(f"{agreeing} of {len(sample)} cells agree, from {len(candidates)} stored.")
    return 1 if damaged or agreeing < len(sample) else 0


def _report(stored: StoredCell, store: Store, job: Settings) -> bool:
    request = stored.last("request")
    name = f"{request['dataset']['name']} {describe(request['method']['name'], request['method']['parameters'])}"
    try:
        count = _compare(_rebuild(stored, store), stored, job)
    except Exception as error:
        print(f"FAILED   {name}: {cause_of(error)}")
        return False
    print(f"agrees   {name}: {count} of {len(stored.rows)} queries")
    return True


def _rebuild(stored: StoredCell, store: Store) -> Cell:
    request = stored.last("request")
    dataset = NamedDataset(**request["dataset"])
    graph = dataset.load(download=True)
    if graph.digest != stored.header["graph_hash"]:
        raise BisperError("the graph has changed since the run")
    workload = Workload(dataset, graph, PairSet(**stored.header["pairs"]))
    return Cell(workload, Method(**request["method"]), stored.header["seed"], store)


def _compare(cell: Cell, stored: StoredCell, job: Settings) -> int:
    """The number of queries compared. The first is compared however long it takes, the others within the budget."""
    graph = cell.workload.graph
    prepared, pairs = cell.method.algorithm().prepare(graph), cell.workload.pairs.nodes(graph).tolist()
    rows = stored.rows[: job.queries]

    def check(place: int) -> None:
        now = float(prepared.query(pairs[place][0], pairs[place][1], cell.query_seed(place)).value)
        if not math.isclose(now, rows[place]["estimate"], rel_tol=_TOLERANCE):
            remark = "; the code has changed since" if cell.method.code_differs() else ""
            raise BisperError(f"query {place} gives {now!r}, and {rows[place]['estimate']!r} is stored{remark}")

    check(0)
    count = 1
    with suppress(OutOfTimeError), time_limit(job.budget):
        while count < len(rows):
            check(count)
            count += 1
    return count
