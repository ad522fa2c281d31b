"""Where cells and ground truths are computed: here, in worker processes, or on a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import joblib

from bisper.errors import BisperError
from bisper.system.threads import thread_count
from experiments.configuration import checks

_CONNECT_SECONDS = 10


class Pool(NamedTuple):
    in_process: bool = False
    remote_workers: int = 0  # without them, the ground truth runs in this process's threads


class Workers(Protocol):
    def started(self) -> AbstractContextManager[Pool]:
        """Make joblib use these workers."""
        ...


@dataclass(frozen=True)
class Sequential:
    """One query at a time, which is what fair timing needs. The ground truth still uses every core."""

    @contextmanager
    def started(self) -> Iterator[Pool]:
        yield Pool(in_process=True)


@dataclass(frozen=True)
class LocalProcesses:
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            checks.whole_number("workers", self.workers, 1, ", or null")

    @contextmanager
    def started(self) -> Iterator[Pool]:
        with joblib.parallel_config("loky", n_jobs=int(self.workers or thread_count(None))):
            yield Pool()


@dataclass(frozen=True)
class DaskCluster:
    address: str

    @contextmanager
    def started(self) -> Iterator[Pool]:
        try:
            from distributed import Client
        except ImportError as error:
            raise BisperError(
                "parallel=dask needs Dask, which is not installed. Run pip install 'bisper[dask]'."
            ) from error
        try:
            client = Client(str(self.address), timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise BisperError(
                f"no Dask scheduler answers at {self.address}. Start one, or correct parallel.address."
            ) from error
        with client, joblib.parallel_config("dask", n_jobs=-1):
            if not client.nthreads():
                logging.getLogger(__name__).info("Waiting for a worker to join %s", self.address)
                client.wait_for_workers(1)
            yield Pool(remote_workers=len(client.nthreads()))
