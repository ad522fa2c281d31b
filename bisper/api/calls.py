"""What every public function does around its work."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from bisper.api.docstrings import documented
from bisper.system.memory import OutOfMemoryError

Function = TypeVar("Function", bound=Callable[..., Any])


def public(function: Function) -> Function:
    """Keep numpy's floating-point warnings from the user, and turn a lack of memory into a message.

    An overflow or a NaN on the way always ends in an infinite bound, of which the call itself then warns.
    """

    @wraps(documented(function))
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                return function(*arguments, **options)
        except MemoryError as error:
            cause = str(error)
        # This is outside the handler, so that the failed call's arrays are freed before the user's own handler runs.
        raise OutOfMemoryError(
            f"there is not enough memory for this call{f' ({cause})' if cause else ''}. "
            "Ask for fewer pairs or nodes at a time, use fewer threads, or give the process more memory."
        )

    return cast(Function, call)
