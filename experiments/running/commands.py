"""What bisper-run and bisper-truth do with the jobs of a command line."""

import csv
import sys
from typing import Any

import pandas as pd

from bisper.errors import BisperError
from experiments.configuration.catalogue import Catalogue, Job, build
from experiments.configuration.sweeps import has_launcher
from experiments.planning.planner import Planner
from experiments.planning.settings import Settings
from experiments.running.hydra_job import as_hydra_job, environment_of, note_unused_job_settings
from experiments.running.launching import launch
from experiments.running.listing import print_plan
from experiments.running.runner import run_cells
from experiments.running.truths import truth_of
from experiments.running.verification import verify
from experiments.running.workers import Sequential, Workers
from plots.results.tabular import write_csv


def run(catalogue: Catalogue, composed: list[Job]) -> int:
    jobs = [Settings(job, catalogue) for job in composed]
    with environment_of(composed[0]):
        _same_in_all(jobs, "dry_run")
        if _same_in_all(jobs, "verify"):
            return max([verify(job) for job in jobs])
        workers, launched = _workers(jobs), any(has_launcher(job.composed) for job in composed)
        if launched and not isinstance(workers, Sequential):
            raise BisperError(
                "a launcher runs each job in one process, so it cannot use parallel. Leave out one of them."
            )
        planner = Planner()
        cells = planner.cells(jobs)
        if jobs[0].dry_run:
            print_plan(cells, planner.downloads)
            if launched:
                launcher = composed[0].composed.hydra.runtime.choices["hydra/launcher"]
                print(f"The cells would go to the launcher {launcher}.")
            return 0
        planner.left_out.record()
        if launched:
            return launch(jobs, cells)
        for cell in cells:
            cell.store.create()
        return as_hydra_job(jobs[0], lambda: run_cells(cells, workers))


def truth(catalogue: Catalogue, composed: list[Job]) -> int:
    jobs = [Settings(job, catalogue) for job in composed]
    for job in jobs:
        if job.dry_run or job.verify or job.rerun or job.measures_again:
            raise BisperError("dry_run, rerun and verify apply only to bisper-run. Leave them out here.")
        if has_launcher(job.job.composed):
            raise BisperError("only bisper-run can use a launcher. Add hydra/launcher=basic to compute the truth here.")
        job.datasets.all()
    workers, out, planner = _workers(jobs), _same_in_all(jobs, "out"), Planner()
    rows = []
    with environment_of(composed[0]):
        note_unused_job_settings(composed[0])
        work = [(job, workload) for job in jobs for workload in planner.workloads(job)]
        with workers.started() as pool:
            for job, workload in work:
                values = truth_of(workload, job.length, pool.remote_workers, job.catalogue.folder)
                pairs = zip(workload.pairs.labels, values, strict=True)
                rows += [(workload.dataset.name, job.length, *labels, *truth) for labels, truth in pairs]
    columns = ["dataset", "length", "source", "target", "truth", "truth_bound"]
    if not any(workload.is_certified(job.length) for job, workload in work):
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    if out is not None:
        write_csv(pd.DataFrame(rows, columns=columns), jobs[0].out / "truth.csv")
    csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
    return 0


def _workers(jobs: list[Settings]) -> Workers:
    return build("parallel", _same_in_all(jobs, "parallel"))


def _same_in_all(jobs: list[Settings], key: str) -> Any:
    if any(job.config[key] != jobs[0].config[key] for job in jobs):
        raise BisperError(f"{key} cannot be swept, because all jobs share it. Give it one value.")
    return jobs[0].config[key]
