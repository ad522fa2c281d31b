"""The commands bisper-run and bisper-truth."""

import argparse
import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path

from bisper.errors import BisperError
from bisper.system.version import add_version_flag

__all__ = ["run", "truth"]

_RUN_HELP = """Measure the error, time and memory of methods for effective resistance.

The results go into a folder, with a row for each query. Each combination of a
graph, its pairs, a method, its parameters and a seed is called a cell. Finished
cells are not run again, so you can repeat a command to resume it.

examples:
  Measure one method on a generated graph:
    bisper-run dataset=power_law algorithm=bisper algorithm.eps=1e-3 out=DIR
  Compare two methods at two accuracies:
    bisper-run -m dataset=power_law algorithm=bisper,geer algorithm.eps=0.1,0.01
  Use your own graph, and score against the untruncated resistance:
    bisper-run dataset=file dataset.path=my.csv algorithm=bisper length=auto
  Run one of the paper's experiments on a graph that is downloaded:
    bisper-run experiment=experiment1 'datasets=[facebook]'
  Add your own method, defined in my_conf/, to an experiment:
    bisper-run --config-dir my_conf experiment=experiment3 '+grids.mine.k=[1,2]'

common keys (--cfg prints them all):
  dataset=NAME, algorithm=NAME, experiment=NAME
                       a built-in or your own YAML file; an unknown name lists all
  length=N|auto        score against the series truncated at N steps (default:
                       100), or with auto, against the resistance itself
  truth=solver         compute untruncated reference values with the solver
  out=DIR              the result folder
  pairs=NAME|FILE      uniform, edges, near, high_degree, low_degree, authors,
                       or a file of pairs
  queries=N            the number of pairs
  repeats=N            the number of seeds, for confidence intervals
  budget=SECONDS|null  the time limit for the queries of each cell
  parallel=local|dask  run on several processes, or on a Dask cluster
  dry_run=true         list the cells and downloads, and run nothing
  rerun=failed|partial|all
                       run these cells again
  verify=N|all         run stored cells again, and compare their estimates"""

_TRUTH_HELP = """Print the reference values for a dataset's query pairs as CSV.

The values are cached, so bisper-run need not compute them again. The keys are
those of bisper-run.

examples:
  Print the series truncated at 100 steps, for 20 random pairs:
    bisper-truth dataset=power_law length=100 queries=20
  Print the untruncated resistance of your own pairs, and write DIR/truth.csv:
    bisper-truth dataset=file dataset.path=my.csv pairs=FILE length=auto out=DIR"""

_INFO = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
_BARE_FLAGS = {"-c": "job", "--cfg": "job", "-i": "all", "--info": "all"}


def run(argv: Sequence[str] | None = None) -> int:
    return _main("run", _RUN_HELP, argv)


def truth(argv: Sequence[str] | None = None) -> int:
    return _main("truth", _TRUTH_HELP, argv)


def _main(command: str, description: str, argv: Sequence[str] | None) -> int:
    parser = _parser(command, description)
    arguments = parser.parse_intermixed_args(_with_bare_flags_filled(sys.argv[1:] if argv is None else argv))
    try:
        with _notes_on_stderr(), _termination_as_interrupt():
            return _dispatch(command, arguments)
    except BisperError as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            traceback.print_exc()
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"{parser.prog}: interrupted. Finished work is stored, so repeat the command to resume.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _parser(command: str, description: str) -> argparse.ArgumentParser:
    """With all the flags of a Hydra application."""
    parser = argparse.ArgumentParser(
        f"bisper-{command}", description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="set a key of the config, in Hydra's syntax")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("-m", "--multirun", action="store_true", help="run every combination of values written as a,b")
    mode.add_argument("-r", "--run", action="store_true", help="run one combination, which is the default")
    parser.add_argument("-cd", "--config-dir", type=Path, help="read your own YAML files and modules from this folder")
    parser.add_argument("-cn", "--config-name", default="config", help="start from this YAML file, not config.yaml")
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="print every key with its value, and exit")
    shown.add_argument("-i", "--info", choices=_INFO, help="print how Hydra composes the config, and exit")
    shown.add_argument(
        "-sc",
        "--shell-completion",
        action="store_true",
        help='set up tab completion: eval "$(%(prog)s -sc install=bash)"',
    )
    parser.add_argument("-p", "--package", metavar="KEY", help="with --cfg, print only this key")
    parser.add_argument(
        "--resolve", action="store_true", help="with --cfg, also fill in the references in Hydra's own keys"
    )
    parser.add_argument("--hydra-help", action="help", help=argparse.SUPPRESS)
    parser.add_argument("-cp", "--config-path", help=argparse.SUPPRESS)
    parser.add_argument("--experimental-rerun", help=argparse.SUPPRESS)
    add_version_flag(parser)
    return parser


def _with_bare_flags_filled(words: Sequence[str]) -> Iterator[str]:
    """In `--cfg experiment=NAME`, argparse would take the override for the flag's value."""
    for word, following in zip_longest(words, words[1:], fillvalue="-"):
        yield word
        if word in _BARE_FLAGS and ("=" in following or following.startswith(("-", "~"))):
            yield _BARE_FLAGS[word]


def _dispatch(command: str, arguments: argparse.Namespace) -> int:
    """The imports are here, so that --help need not wait for Hydra, nor completion for numba."""
    if arguments.config_path:
        raise BisperError(
            "--config-path would hide the built-in YAML files, which every run needs. "
            f"Write --config-dir {arguments.config_path} instead."
        )
    if arguments.experimental_rerun:
        raise BisperError(
            "--experimental-rerun is not supported. To resume a run, repeat its command. "
            "To check one, write verify=all out=DIR."
        )
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise BisperError("--resolve and --package only change what --cfg prints. Add --cfg.")
    from experiments.configuration import command_line

    if arguments.shell_completion:
        command_line.complete(arguments)
    elif arguments.info:
        command_line.show_info(arguments)
    elif arguments.cfg:
        command_line.show_config(arguments)
    else:
        from experiments.running import commands

        return getattr(commands, command)(*command_line.read(arguments))
    return 0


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
