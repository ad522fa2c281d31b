"""What bisper-run and bisper-truth do with a parsed command line."""

import csv
import sys
from argparse import Namespace
from typing import Any

import pandas as pd
import yaml

from bisper.errors import BisperError
from experiments.configuration.catalogue import Catalogue, build, expand_sweeps, quoted_if_needed
from experiments.planning.planner import Planner
from experiments.planning.settings import Settings
from experiments.running.launching import launch, uses_launcher
from experiments.running.listing import print_plan
from experiments.running.runner import run_cells
from experiments.running.truths import truth_of
from experiments.running.verification import verify
from experiments.running.workers import Sequential, Workers
from plots.results.tabular import write_csv


def run(arguments: Namespace) -> int:
    jobs = _jobs(arguments)
    if arguments.cfg:
        return _show(jobs)
    _same_in_all(jobs, "dry_run")
    if _same_in_all(jobs, "verify"):
        return max([verify(job) for job in jobs])
    workers = _workers(jobs)
    if uses_launcher(arguments.overrides) and not isinstance(workers, Sequential):
        raise BisperError("a launcher runs each job in one process: leave out parallel, or the launcher")
    planner = Planner()
    cells = planner.cells(jobs)
    if jobs[0].dry_run:
        print_plan(cells, planner.downloads)
        return 0
    if uses_launcher(arguments.overrides):
        return launch(_overrides(arguments), jobs[0].catalogue, cells)
    return run_cells(cells, workers)


def truth(arguments: Namespace) -> int:
    jobs = _jobs(arguments)
    if arguments.cfg:
        return _show(jobs)
    for job in jobs:
        if job.dry_run or job.verify or job.rerun or uses_launcher(arguments.overrides):
            raise BisperError("dry_run, rerun, verify and launchers belong to bisper-run")
        job.datasets.all()
    workers, out, planner = _workers(jobs), _same_in_all(jobs, "out"), Planner()
    work = [(job, workload) for job in jobs for workload in planner.workloads(job)]
    rows = []
    with workers.started() as pool:
        for job, workload in work:
            values = truth_of(workload, job.length, pool.remote_workers, job.catalogue.folder)
            pairs = zip(workload.pairs.labels, values, strict=True)
            rows += [(workload.dataset.name, job.length, *labels, value) for labels, value in pairs]
    columns = ["dataset", "length", "source", "target", "truth"]
    if out is not None:
        write_csv(pd.DataFrame(rows, columns=columns), jobs[0].out / "truth.csv")
    csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
    return 0


def _jobs(arguments: Namespace) -> list[Settings]:
    catalogue = Catalogue(arguments.config_dir)
    sweep = expand_sweeps(_overrides(arguments), arguments.multirun)
    return [Settings(catalogue.job(overrides), catalogue) for overrides in sweep]


def _overrides(arguments: Namespace) -> list[str]:
    return [quoted_if_needed(override) for override in arguments.overrides]


def _show(jobs: list[Settings]) -> int:
    print(yaml.safe_dump_all([job.config for job in jobs], sort_keys=False, allow_unicode=True), end="")
    return 0


def _workers(jobs: list[Settings]) -> Workers:
    return build("parallel", _same_in_all(jobs, "parallel"))


def _same_in_all(jobs: list[Settings], key: str) -> Any:
    if any(job.config[key] != jobs[0].config[key] for job in jobs):
        raise BisperError(f"{key} cannot be swept: give it one value")
    return jobs[0].config[key]
