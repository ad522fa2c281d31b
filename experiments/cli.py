"""The commands bisper-run and bisper-truth."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from bisper.errors import BisperError
from bisper.system.version import add_version_flag

__all__ = ["run", "truth"]

_RUN_HELP = """Time algorithms on graphs, and store a row for each query. A second run goes on where the first ended.

examples:
  bisper-run experiment=experiment1 datasets=[facebook,dblp] algorithms=[bisper,geer] grids.geer.eps=[0.1,0.01]
  bisper-run dataset=dblp algorithm=bisper algorithm.eps=1e-3 length=100 pairs=FILE queries=20 seed=0 out=DIR
  bisper-run -m dataset=facebook algorithm=bisper,geer algorithm.eps=1e-2,1e-3 out=DIR
  bisper-run dataset=file dataset.path=my.csv algorithm=bisper length=auto

more keys: budget=SECONDS|null  dry_run=true  rerun=failed|partial  verify=N|all  parallel=local|dask"""

_TRUTH_HELP = """Print the ground truth of a dataset's pairs as CSV, and cache it for later runs.

examples:
  bisper-truth dataset=facebook length=100 pairs=FILE queries=20
  bisper-truth experiment=experiment2 out=DIR     (also writes DIR/truth.csv)"""


def run(argv: Sequence[str] | None = None) -> int:
    return _main("run", _RUN_HELP, argv)


def truth(argv: Sequence[str] | None = None) -> int:
    return _main("truth", _TRUTH_HELP, argv)


def _main(command: str, description: str, argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        f"bisper-{command}", description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="in Hydra's syntax")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over values written as a,b")
    parser.add_argument("-cd", "--config-dir", type=Path, help="a folder with your own YAML files and modules")
    parser.add_argument("-c", "--cfg", nargs="?", const="job", choices=["job"], help="print every key, and stop")
    add_version_flag(parser)
    arguments = parser.parse_intermixed_args(argv)
    try:
        with _notes_on_stderr(), _termination_as_interrupt():
            from experiments.running import commands  # here, so that --help need not wait for numba

            return getattr(commands, command)(arguments)
    except BisperError as error:
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"{parser.prog}: interrupted. What finished is stored; run the same command to go on.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


@contextmanager
def _notes_on_stderr() -> Iterator[None]:
    handler = logging.StreamHandler()
    loggers = [logging.getLogger(name) for name in ("bisper", "experiments")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.removeHandler(handler)
            logger.setLevel(level)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Batch systems end a job with SIGTERM."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
