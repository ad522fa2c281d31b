"""The ground truth of a workload, computed on this machine's cores or shared out among a cluster's workers."""

import logging
import sys
from pathlib import Path

import joblib
import numpy as np

from bisper.algorithm import Length
from experiments.configuration.catalogue import allow_imports_from
from experiments.planning.cells import Workload
from groundtruth import ground_truth

_log = logging.getLogger(__name__)


def truth_of(workload: Workload, length: Length, remote_workers: int, config_folder: Path | None) -> list[float]:
    graph = workload.graph
    pairs = workload.pairs.nodes(graph)
    _log.info("%s: ground truth for %d pairs, length %s", workload.dataset.title, len(pairs), length)
    if not remote_workers:
        return ground_truth(graph, pairs, length, progress=sys.stderr.isatty()).tolist()
    shares = np.array_split(pairs, min(remote_workers, len(pairs)))
    tasks = (joblib.delayed(_share)(workload, share.tolist(), length, config_folder) for share in shares)
    return [value for values in joblib.Parallel(batch_size=1)(tasks) for value in values]


def _share(workload: Workload, pairs: list[list[int]], length: Length, config_folder: Path | None) -> list[float]:
    allow_imports_from(config_folder)
    return ground_truth(workload.graph, np.array(pairs), length).tolist()
