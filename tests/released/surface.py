"""What this checkout offers to programs, as one line for each name, argument, flag and config key.

At a release, `python -m tests.released.surface > tests/released/surfaces/VERSION.txt` adds it to those that are pinned.
"""

import argparse
import inspect
import re
import tomllib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from unittest import mock

import yaml

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PACKAGES = ("bisper", "baselines", "groundtruth", "experiments", "plots")
MODULE_COMMANDS = {"tables": "experiments.tables:main", "bench": "experiments.bench.__main__:main"}
COMMANDS = PROJECT["project"]["scripts"] | MODULE_COMMANDS


def surface():
    return sorted({*public_names(), *configs(), *commands(), *make_targets(), *extras()})


def public_names():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        if re.search(r"^__all__ = ", path.read_text(encoding="utf-8"), re.MULTILINE):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            for name in import_module(module).__all__:
                yield from described(f"{module}.{name}")


def described(path):
    module, _, name = path.rpartition(".")
    value = getattr(import_module(module), name)
    yield f"name {path}"
    if inspect.isfunction(value):
        yield from arguments(path, value)
    elif inspect.isclass(value):
        if not issubclass(value, Exception) and not getattr(value, "_is_protocol", False):
            yield from arguments(path, value)
        yield from members(path, value)


def members(path, kind):
    for base in kind.__mro__:
        if not base.__module__.startswith(PACKAGES):
            yield from [f"base {path} {base.__name__}"] if issubclass(base, Exception) else []
            continue
        for name in [*vars(base), *vars(base).get("__annotations__", {})]:
            if not name.startswith("_") or name in ("__float__", "__len__", "__getitem__", "__array__", "__contains__"):
                yield f"name {path}.{name}"
                if callable(member := getattr(kind, name, None)) and not name.startswith("_"):
                    yield from arguments(f"{path}.{name}", member)


def arguments(path, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        name = f"{path}({parameter.name})"
        yield f"argument {name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"position {name} {place}"
        if parameter.default is not parameter.empty:
            yield f"default {name} {parameter.default!r}"
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"required {name}"


def configs():
    for path in (ROOT / "conf").rglob("*.yaml"):
        name, content = path.relative_to(ROOT).as_posix(), yaml.safe_load(path.read_text(encoding="utf-8"))
        yield from (f"key {name} {key}" for key in keys(content))
        if "_target_" in content:
            yield from described(content["_target_"])


def keys(content):
    for key, value in content.items():
        yield key
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in keys(value))


def commands():
    for command, target in COMMANDS.items():
        yield f"command {command} {target}"
        yield from flags(command, parser_of(target))


def entry_point(target):
    module, name = target.split(":")
    return getattr(import_module(module), name)


def parser_of(target):
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as shown, suppress(SystemExit):
        entry_point(target)(["--help"])
    return shown.call_args.args[0]


def flags(command, parser):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, inner in action.choices.items():
                yield from flags(f"{command} {name}", inner)
            continue
        for flag in action.option_strings or [action.dest]:
            yield f"flag {command} {flag}"
            yield from (f"choice {command} {flag} {choice}" for choice in action.choices or ())


def make_targets():
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    return (f"make {target}" for target in re.findall(r"^([\w-]+):.*## ", makefile, re.MULTILINE))


def extras():
    return (f"extra {name}" for name in PROJECT["project"]["optional-dependencies"])


if __name__ == "__main__":
    print(*surface(), sep="\n")
