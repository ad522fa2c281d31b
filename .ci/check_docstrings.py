"""Check the docstrings of bisper's public names with numpydoc's validation.

numpydoc's own command reads the source, where the shared parts are not yet filled in. So this imports the objects.
"""

import inspect
import sys
import tomllib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from numpydoc.docscrape import get_doc_object
from numpydoc.validate import get_validation_checks, validate

import bisper

# The extended summary holds a function's definition. For a method or a class, the first line can say it all.
_DEFINITION = {"ES01"}
# A property and an exception are not called by the user, so they need only say what they are.
_USAGE = _DEFINITION | {"PR01", "RT01", "EX01"}


def public_objects() -> Iterator[tuple[str, Any, set[str]]]:
    """Yield each name with its object, and with the checks that do not apply to it."""
    for name in bisper.__all__:
        public = getattr(bisper, name)
        if not inspect.isclass(public):
            yield name, public, set()
            continue
        yield name, public, _USAGE if issubclass(public, BaseException) else _DEFINITION
        for member, value in vars(public).items():
            if member.startswith("_"):
                continue
            if isinstance(value, property | cached_property):
                yield f"{name}.{member}", value, _USAGE
            elif inspect.isroutine(value):
                # numpydoc asks only a plain function for its result, so a class method is unwrapped.
                yield f"{name}.{member}", getattr(value, "__func__", value), _DEFINITION


def main() -> int:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    checks = get_validation_checks(set(project["tool"]["numpydoc_validation"]["checks"]))
    objects = list(public_objects())
    found = [
        f"bisper.{name}: {code} {message}"
        for name, public, waived in objects
        for code, message in validate(get_doc_object(public))["errors"]
        if code in checks - waived
    ]
    print("\n".join(found) or f"The docstrings of {len(objects)} public names are complete.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
