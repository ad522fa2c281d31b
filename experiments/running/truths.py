"""The ground truth of a workload, computed on this machine's cores or shared out among a cluster's workers."""

import logging
import math
import sys
from pathlib import Path

import joblib
import numpy as np

from bisper.algorithm import Length
from experiments.configuration.catalogue import allow_imports_from
from experiments.planning.cells import Workload
from groundtruth import ground_truth
from groundtruth.certified import certified_truth
from groundtruth.truth import check_certified_truth

Truths = list[tuple[float, float]]  # each pair's value, and its bound or NaN

_CHECKED_PAIRS = 8  # one pass of power iteration

_log = logging.getLogger(__name__)


def truth_of(workload: Workload, length: Length, remote_workers: int, config_folder: Path | None) -> Truths:
    title, pairs = workload.dataset.title, workload.pairs.nodes(workload.graph)
    source = "with the solver" if workload.is_certified(length) else f"at length {length}"
    _log.info("%s: finding the ground truth for %d pairs %s.", title, len(pairs), source)
    if workload.is_certified(length) and workload.truth.checked:
        checked = pairs[:_CHECKED_PAIRS]
        difference = check_certified_truth(workload.graph, checked)
        _log.info("%s: power iteration agrees on the first %d pairs, to within %.1e.", title, len(checked), difference)
    if not remote_workers:
        return _compute(workload, pairs, length, sys.stderr.isatty())
    shares = np.array_split(pairs, min(remote_workers, len(pairs)))
    tasks = (joblib.delayed(_share)(workload, share.tolist(), length, config_folder) for share in shares)
    return [truth for truths in joblib.Parallel(batch_size=1)(tasks) for truth in truths]


def _share(workload: Workload, pairs: list[list[int]], length: Length, config_folder: Path | None) -> Truths:
    allow_imports_from(config_folder)
    return _compute(workload, np.array(pairs), length, progress=False)


def _compute(workload: Workload, pairs: np.ndarray, length: Length, progress: bool) -> Truths:
    if workload.is_certified(length):
        return list(map(tuple, certified_truth(workload.graph, pairs, progress=progress).tolist()))
    return [(value, math.nan) for value in ground_truth(workload.graph, pairs, length, progress=progress).tolist()]
