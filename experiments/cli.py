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

_RUN_HELP = """Time algorithms on graphs, and store a row for each query. A second run goes on where the first ended.

examples:
  bisper-run experiment=experiment1 'datasets=[facebook,dblp]' 'algorithms=[bisper,geer]' 'grids.geer.eps=[0.1,0.01]'
  bisper-run dataset=dblp algorithm=bisper algorithm.eps=1e-3 length=100 pairs=FILE queries=20 seed=0 out=DIR
  bisper-run -m dataset=facebook algorithm=bisper,geer algorithm.eps=1e-2,1e-3 out=DIR
  bisper-run dataset=file dataset.path=my.csv algorithm=bisper length=auto
  bisper-run --config-dir my_conf experiment=experiment3 '+grids.my_method.layers=[1,2,3]' repeats=5

more keys: pairs=uniform|edges|near|high_degree|low_degree|authors|FILE  repeats=N  budget=SECONDS|null
           dry_run=true  rerun=failed|partial|all  verify=N|all  parallel=local|dask"""

_TRUTH_HELP = """Print the ground truth of a dataset's pairs as CSV, and cache it for later runs.

examples:
  bisper-truth dataset=facebook length=100 pairs=FILE queries=20
  bisper-truth experiment=experiment2 out=DIR     (also writes DIR/truth.csv)"""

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
        print(f"{parser.prog}: interrupted. What finished is stored; run the same command to go on.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _parser(command: str, description: str) -> argparse.ArgumentParser:
    """With all the flags of a Hydra application."""
    parser = argparse.ArgumentParser(
        f"bisper-{command}", description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="in Hydra's syntax")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("-m", "--multirun", action="store_true", help="sweep over values written as a,b")
    mode.add_argument("-r", "--run", action="store_true", help="do not sweep, which is the default")
    parser.add_argument("-cd", "--config-dir", type=Path, help="a folder with your own YAML files and modules")
    parser.add_argument("-cn", "--config-name", default="config", help="a file there that builds on config.yaml")
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="print every key, and stop")
    shown.add_argument("-i", "--info", choices=_INFO, help="print how Hydra composes the job, and stop")
    shown.add_argument("-sc", "--shell-completion", action="store_true", help='eval "$(%(prog)s -sc install=bash)"')
    parser.add_argument("-p", "--package", metavar="KEY", help="with --cfg: print only this key")
    parser.add_argument("--resolve", action="store_true", help="with --cfg: resolve Hydra's own keys too")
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
        raise BisperError(f"the built-in files are always needed: write --config-dir {arguments.config_path} instead")
    if arguments.experimental_rerun:
        raise BisperError("to go on with a run, repeat its command; to check one, write verify=all out=DIR")
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise BisperError("--resolve and --package go with --cfg: add that")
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
