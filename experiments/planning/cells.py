"""A cell: one dataset, pair set, algorithm, parameter setting and seed. The unit of storing, resuming and budgeting."""

import hashlib
import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bisper.algorithm import Length
from bisper.errors import BisperError
from bisper.graph import Graph
from experiments.configuration.catalogue import Config
from experiments.configuration.fingerprints import fingerprint
from experiments.datasets.dataset import NamedDataset
from experiments.datasets.pairs import PairSet
from experiments.planning.methods import Method, describe
from experiments.results.store import FORMAT_VERSION, CellWriter, Record, Store, StoredCell


class TruthSource(NamedTuple):
    """Of the untruncated R."""

    solver: bool = False
    checked: bool = False  # against power iteration


_POWER_ITERATION = TruthSource()


class Workload:
    """A graph and its pairs. The graph is not pickled: a worker opens it through the cache."""

    def __init__(
        self,
        dataset: NamedDataset,
        graph: Graph,
        pairs: PairSet,
        truth: TruthSource = _POWER_ITERATION,
        pairs_name: str = "",
    ) -> None:
        self.dataset, self.pairs, self.truth, self.pairs_name = dataset, pairs, truth, pairs_name
        self._graph: Graph | None = graph
        self.graph_hash = graph.digest
        self.node_order = _node_order(graph)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_graph": None}

    def is_certified(self, length: Length) -> bool:
        return self.truth.solver and length == "auto"

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            graph = self.dataset.load(download=False)
            if (graph.digest, _node_order(graph)) != (self.graph_hash, self.node_order):
                raise BisperError(
                    f"a worker loads a different graph for {self.dataset.name} than this process did. "
                    "Give every worker the same graph files."
                )
            self._graph = graph
        return self._graph


@dataclass(frozen=True)
class Cell:
    workload: Workload
    method: Method
    seed: int
    store: Store
    budget: float = math.inf
    prepare_budget: float = math.inf  # of a program
    rerun: list[str] = field(default_factory=list)  # the statuses to go on with, if only those
    experiment: str | None = None
    config: Config = field(default_factory=dict)  # of the whole job, for the record
    config_folder: Path | None = None
    checkout: Record = field(default_factory=dict)
    run: int = 1  # counts the measurements of this setting with this code

    def __str__(self) -> str:
        parameters = self.method.parameters | ({"seed": self.seed} if self.config.get("repeats", 1) > 1 else {})
        return f"{self.workload.dataset.name} ({self.workload.pairs_name}) {describe(self.method.name, parameters)}"

    def numbered(self, *, again: bool) -> "Cell":
        """Return this cell as its latest stored run, or as a new run if that one is to be measured `again`."""
        cell = replace(self, run=self.store.latest_run(self.key))
        stored = cell.store.read(cell.key)
        is_spent = (again and (stored.rows or stored.stop)) or stored.met_other_code
        return replace(cell, run=cell.run + 1) if is_spent else cell

    @cached_property
    def setting(self) -> str:
        """What was asked, whatever code answers it."""
        truth = ["certified"] if self.workload.is_certified(self.method.length) else []
        return fingerprint(self.workload.dataset.name, self.workload.pairs.digest, self._randomness, *truth)

    @cached_property
    def key(self) -> str:
        # Walks follow the stored order of neighbours, so the order shapes estimates as code does.
        code = fingerprint(self.method.code_hash, self.workload.node_order)[:8]
        return f"{self.setting}-{code}" + (f"-{self.run}" if self.run > 1 else "")

    @cached_property
    def _randomness(self) -> str:
        return fingerprint(self.seed, self.workload.graph_hash, self.method.name, self.method.setting)

    def query_seed(self, place: int) -> int:
        """From the base seed, the setting and the pair: the same in any pair set, order, process or release."""
        return int(fingerprint(self._randomness, self.workload.pairs.ranks[place]), 16) >> 1

    def seconds_to_spend(self, stored: StoredCell) -> float:
        """How long this run may go on with the cell; 0 if it is to be left as it is."""
        if self.rerun:
            return self.budget if stored.status in self.rerun else 0
        if stored.status in ("complete", "failed") or self.budget <= stored.stop.get("budget", 0):
            return 0
        return max(self.budget - math.fsum(stored.wall_times), math.ulp(0))

    def enrol(self, writer: CellWriter) -> None:
        """Begin the cell's file if it is new, and make it the one that the tables show."""
        if not writer.stored.records:
            writer.append("cell", **self.header())
        if request := self.request(writer.stored):
            writer.append("request", **request)

    def header(self) -> Record:
        graph = self.workload.graph
        return {
            "format_version": FORMAT_VERSION,
            "cell": self.key,
            "setting": self.setting,
            "graph_hash": self.workload.graph_hash,
            "nodes": graph.node_count,
            "edges": graph.edge_count,
            "pair_set": self.workload.pairs.digest,
            "planned_queries": len(self.workload.pairs),
            "pairs": asdict(self.workload.pairs),
            "seed": self.seed,
        }

    def request(self, stored: StoredCell) -> Record | None:
        """The record that makes this cell stand, under this run's titles; None if it does already."""
        last = stored.last("request")
        shown = {
            "experiment": self.experiment or last.get("experiment"),
            "dataset": asdict(self.workload.dataset),
            "method": asdict(self.method),
            "pairs_name": self.workload.pairs_name,
        }
        rivals = [cell.precedence for cell in self.store.cells(self.setting) if cell.path != stored.path]
        newest_rival = max(rivals, default=(0, ""))
        if stored.precedence > newest_rival and fingerprint(shown) == fingerprint({k: last.get(k) for k in shown}):
            return None
        return {**shown, "generation": newest_rival[0] + 1, "config": self.config}


def _node_order(graph: Graph) -> str:
    return hashlib.sha256(graph.node_of_rank.tobytes()).hexdigest()[:16]
