"""Names for graph files and pairs files, which are longer only where two files would share one."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.results.store import Record


class _File(NamedTuple):
    name: str
    scope: str  # names need to differ only within one
    content: str
    path: Path | None  # None if the name does not come from a path


def distinct_names(cells: Sequence[tuple[Record, str, str]]) -> list[tuple[str, str]]:
    """Return the graph's title and the name of the pairs, given each cell's request, `graph_hash` and `pair_set`."""
    graphs = [_graph_file(request["dataset"], graph_hash) for request, graph_hash, _ in cells]
    pairs = [_pairs_file(*cell) for cell in cells]
    return list(zip(_told_apart(graphs), _told_apart(pairs), strict=True))


def pairs_name(request: Record) -> str:
    """Earlier releases stored no name, but their config tells whether the pairs came from a file."""
    return request.get("pairs_name") or _pairs_path(request).stem


def _pairs_path(request: Record) -> Path:
    pairs = request.get("config", {}).get("pairs")
    file = pairs.get(request["dataset"]["name"]) if isinstance(pairs, dict) else pairs
    return Path("uniform" if file is None else str(file))


def _pairs_file(request: Record, graph_hash: str, pair_set: str) -> _File:
    return _File(pairs_name(request), graph_hash, pair_set, _pairs_path(request))


def _graph_file(dataset: Record, graph_hash: str) -> _File:
    path = Path(str(dataset["config"].get("path", "")))
    return _File(dataset["title"], "", graph_hash, path if path.name == dataset["title"] else None)


def _told_apart(files: Sequence[_File]) -> list[str]:
    """Copies of one content count as one file, so that its cells stay in one panel."""
    namesakes: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
    for file in files:
        if file.path:
            namesakes[file.name, file.scope][file.content] = file.path
    names = []
    for file in files:
        paths = namesakes[file.name, file.scope]
        is_shared = file.path and len(set(paths.values())) > 1
        names.append(_shortest_end(paths[file.content], set(paths.values())) if is_shared else file.name)
    return names


def _shortest_end(path: Path, paths: set[Path]) -> str:
    """Return as few of the last parts of `path` as no other of `paths` ends in."""
    ends = (path.parts[-count:] for count in range(1, len(path.parts)))
    unique = (end for end in ends if all(other.parts[-len(end) :] != end for other in paths - {path}))
    return Path(*next(unique, path.parts)).as_posix()
