"""Files that `Graph.save` wrote. They may come from anyone, so their indices are checked once for each content."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

from bisper.building.graph_file import MAGIC, Attachment, LaterVersionError, UnsoundError, check_graph, read_graph_file
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.messages import option
from bisper.readers.options import Options
from bisper.readers.source import Source
from bisper.system.storage import StorageError, cache_folder, write_text

GRAPH_PART = "graph"
_SUFFIX = ".bisper"
_CHECKS_VERSION = 1


class Opened(NamedTuple):
    path: Path
    checksum: str
    attachment: Attachment


_attachments: WeakKeyDictionary[Graph, Opened] = WeakKeyDictionary()


def is_saved_graph(source: Source) -> bool:
    source.file.seek(0)
    return source.file.read(len(MAGIC)) == MAGIC or (source.path is not None and source.path.suffix == _SUFFIX)


def open_saved_graph(path: Path | None, options: Options) -> Graph:
    if path is None:
        raise BisperError("a saved graph opens through a memory map, so it cannot come from a pipe. Give its path")
    if given := [field.name for field in fields(options) if getattr(options, field.name) is not None]:
        raise BisperError(
            "this is a saved graph, which has been read already, so "
            + option(**{given[0]: None})
            + " cannot apply. Leave it out"
        )
    with refusing(path):
        graph, attachment, _, checksum = read_graph_file(path)
        with checked_once(checksum, GRAPH_PART) as is_unchecked:
            if is_unchecked:
                check_graph(graph)
    if attachment:
        _attachments[graph] = Opened(path, checksum, attachment)
    return graph


def take_attachment(graph: Graph) -> Opened | None:
    """Return what else the graph's file held, for the layer that knows its meaning."""
    return _attachments.pop(graph, None)


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except UnsoundError as fault:
        way_out = "Upgrade bisper" if isinstance(fault, LaterVersionError) else "Prepare and save the graph again"
        raise BisperError(f"cannot open {path} as a saved graph: {fault}. {way_out}.") from None


@contextmanager
def checked_once(checksum: str, part: str) -> Iterator[bool]:
    """Yield whether a part of a file still has to be checked. If the block raises no error, it has been."""
    is_unchecked = not _marker(checksum, part).is_file()
    yield is_unchecked
    if is_unchecked:
        mark_checked(checksum, part)


def mark_checked(checksum: str, part: str) -> None:
    with suppress(StorageError):
        write_text(_marker(checksum, part), "")


def _marker(checksum: str, part: str) -> Path:
    return cache_folder() / "checksums" / f"{checksum}.{part}.v{_CHECKS_VERSION}"
