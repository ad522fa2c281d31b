"""Methods that do not apply to a graph. An experiment may leave them out of its plan, and says why."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from bisper.errors import BisperError
from bisper.system.storage import StorageError, locked
from experiments.planning.cells import Workload
from experiments.planning.methods import Method
from experiments.planning.settings import Settings
from experiments.results.store import Store
from plots.results.left_out import COLUMNS, read_left_out, write_left_out

_KEY = ["dataset", "graph_hash", "algorithm"]

_log = logging.getLogger(__name__)


@dataclass
class LeftOut:
    # A row of left_out.csv for each method that was planned on a graph. Its cause is empty if the method applies.
    _rows: dict[Store, dict[tuple[str, ...], list[str]]] = field(default_factory=lambda: defaultdict(dict))

    def applicable(self, job: Settings, workload: Workload, methods: list[Method]) -> list[Method]:
        """The methods to plan."""
        causes = [_obstacle(method, workload) if job.leaves_out else "" for method in methods]
        dataset, rows = workload.dataset, self._rows[Store(job.out.absolute())]
        for name, title in {method.name: method.style["title"] for method in methods}.items():
            own = [cause for method, cause in zip(methods, causes, strict=True) if method.name == name]
            cause, some = next(filter(None, own), ""), "" if all(own) else " at some settings"
            row = [dataset.name, dataset.title, workload.graph_hash, name, f"{title}{some}", cause]
            if cause and row not in rows.values():
                _log.warning("%s is left out on %s%s: %s", name, dataset.title, some, cause)
            rows[dataset.name, workload.graph_hash, name] = row
        if all(causes):
            raise BisperError(f"no method of this run applies to {dataset.title}. Choose others with algorithms=[...].")
        return [method for method, cause in zip(methods, causes, strict=True) if not cause]

    def record(self) -> None:
        """In each result folder, in place of what earlier runs said of the same methods and graphs."""
        for store, planned in self._rows.items():
            store.create()
            with locked(store.cells_folder / "left-out"):
                new = pd.DataFrame(planned.values(), columns=COLUMNS)
                rows = pd.concat([read_left_out(store.folder), new]).drop_duplicates(_KEY, keep="last")
                write_left_out(rows[rows["cause"] != ""], store.folder)


def _obstacle(method: Method, workload: Workload) -> str:
    try:
        getattr(method.algorithm(), "require_applicable", lambda _: None)(workload.graph)
    except StorageError:
        raise
    except BisperError as error:
        return str(error)
    return ""
