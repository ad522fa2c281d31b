"""The command `bisper`. Its arguments are parsed before anything heavy is imported."""

import os
import sys
from collections.abc import Sequence

from bisper.cli.arguments import parse
from bisper.errors import BisperError
from bisper.messages import for_the_command

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    try:
        from bisper.cli import commands

        commands.run(options)
        sys.stdout.flush()
    except BisperError as error:
        print(f"bisper: {for_the_command(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        # Python flushes standard output again at exit, and would report the same fault with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return BROKEN_PIPE
        print(f"bisper: cannot write the results: {error.strerror}. Send them somewhere else.", file=sys.stderr)
        return BAD_INPUT
    return 0
