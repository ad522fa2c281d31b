"""Hashes by content: of settings, and of the code and files that a cell times."""

import ast
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from bisper.errors import BisperError
from bisper.system.checksums import checksum

_OUR_PACKAGES = {"bisper", "baselines", "groundtruth"}
# How a graph was read cannot change a query: the cell's key has the graph's content and node order instead.
_NOT_TIMED = ("bisper.readers", "bisper.building", "bisper.graph.labels")
_LIBRARY = re.compile(r"\.(so(\.\d+)*|dylib|dll|pyd)$", re.IGNORECASE)


def fingerprint(*parts: Any) -> str:
    """16 hex digits for JSON values, the same whatever the order of keys, and for 1 and 1.0."""
    text = json.dumps(_canonical(parts), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def source_fingerprint(module: str) -> str:
    sources = timed_sources(module)
    return fingerprint({name: _read(path).decode(errors="replace").splitlines() for name, path in sources.items()})


def files_fingerprint(files: Sequence[Path], beside: Sequence[Path]) -> str:
    """Hash the content of `files`, and of the compiled libraries in the folders of `beside`. Empty if there are none.

    Where the files lie plays no part, so moving a project keeps its results. A symbolic link has two folders, since
    the loader looks for a program's libraries beside the file that the link leads to.
    """
    try:
        folders = dict.fromkeys(file.parent.resolve() for path in beside for file in (path, path.resolve()))
        libraries = [path for folder in folders for path in sorted(folder.iterdir()) if _LIBRARY.search(path.name)]
        digests = [_checksum(path) for path in (*files, *filter(Path.is_file, libraries))]
    except OSError as cause:
        raise BisperError(f"cannot read {cause.filename}: {cause.strerror}. Check its permissions.") from cause
    return fingerprint(digests) if digests else ""


@cache
def users_sources(module: str) -> list[Path]:
    """Return those of a module's `timed_sources` that are not ours."""
    return [path for name, path in sorted(timed_sources(module).items()) if name.split(".")[0] not in _OUR_PACKAGES]


def timed_sources(module: str) -> dict[str, Path]:
    """The files of a module and of all that it imports, directly or not, from its own project and from ours."""
    home = module.partition(".")[0]
    found: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in found or name.startswith(_NOT_TIMED) or not _in_project(name.partition(".")[0], home):
            continue
        if "." in name and name.partition(".")[0] not in _OUR_PACKAGES:
            # Importing a module runs its packages' __init__.py first. Ours only gather names.
            waiting.append(name.rpartition(".")[0])
        if (spec := _spec(name)) is None or not spec.has_location:
            continue
        path = found[name] = Path(str(spec.origin))
        if path.suffix == ".py":
            waiting += _imports(path, spec.parent or "")
    return found


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return checksum(file, path)


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


@cache
def _read(path: Path) -> bytes:
    """Read once, since a process goes on running the code that it imported."""
    return path.read_bytes()


def _imports(path: Path, package: str) -> Iterator[str]:
    for node in _import_statements(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif package or not node.level:
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{origin}.{a.name}" if _spec(f"{origin}.{a.name}") else origin for a in node.names)


@cache
def _import_statements(path: Path) -> list[ast.Import | ast.ImportFrom]:
    return [node for node in ast.walk(ast.parse(_read(path))) if isinstance(node, ast.Import | ast.ImportFrom)]


def _spec(name: str) -> ModuleSpec | None:
    """Find a module without importing it or its parents."""
    parent, _, last = name.rpartition(".")
    if not parent:
        try:
            return find_spec(name)
        except ValueError:  # __main__ has no spec
            return None
    package = _spec(parent)
    if package is None or not package.submodule_search_locations:
        return None
    spec = PathFinder.find_spec(last, list(package.submodule_search_locations))
    if spec is not None:
        spec.name = name
    return spec


def _in_project(package: str, home: str) -> bool:
    """Packages that lie side by side are one project, unless an installer put them there."""
    if package == home or package in _OUR_PACKAGES:
        return True
    folder = _containing_folder(home)
    installed = folder is None or folder.name in ("site-packages", "dist-packages") or home in _OUR_PACKAGES
    return not installed and _containing_folder(package) == folder


def _containing_folder(package: str) -> Path | None:
    spec = _spec(package)
    place = spec and next(iter(spec.submodule_search_locations or []), spec.origin)
    return Path(place).parent if place else None
