"""The query pairs that BiSPER's authors used on the paper's six graphs."""

import logging
import os
from pathlib import Path

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.pairs import read_pair_ranks
from bisper.system.storage import cache_folder, locked
from experiments.datasets.dataset import NamedDataset
from experiments.datasets.download import DownloadError, download

_log = logging.getLogger(__name__)


def authors_address(dataset: NamedDataset) -> str:
    """Return the address of the dataset's pairs, or raise BisperError if the authors published none."""
    if not (address := dataset.config.get("authors_pairs")):
        raise BisperError(
            f"the paper's authors published no pairs for {dataset.title}. "
            "Choose their graphs with datasets=[...], or ask for one graph's pairs, as in +pairs.facebook=authors."
        )
    return str(address)


def authors_file_on_disk(dataset: NamedDataset) -> Path | None:
    name = _downloaded(dataset).name
    supplied = [Path(folder).expanduser() / name] if (folder := os.environ.get("BISPER_DATA")) else []
    return next((path for path in (*supplied, _downloaded(dataset)) if path.is_file()), None)


def authors_file(dataset: NamedDataset, graph: Graph) -> Path:
    """Find the file in BISPER_DATA or in the cache, or else download it."""
    if path := authors_file_on_disk(dataset):
        return path
    address, path = authors_address(dataset), _downloaded(dataset)
    # The download gets its final name only once it has been read as pairs of this graph.
    unchecked = path.with_name(f"unchecked-{path.name}")
    with locked(path):
        try:
            if not path.is_file():
                download(address, unchecked)
                _log.info("Downloaded %s", address)
                _require_pairs(unchecked, graph)
                unchecked.replace(path)
        except DownloadError as fault:
            raise BisperError(
                f"the authors' pairs for {dataset.title} are not available: {fault}. "
                f"To supply them, put {address} in the folder that BISPER_DATA names."
            ) from fault
    return path


def _require_pairs(path: Path, graph: Graph) -> None:
    try:
        read_pair_ranks(path, graph)
    except BisperError as fault:
        path.unlink()
        raise DownloadError("the server sent something other than pairs of this graph") from fault


def _downloaded(dataset: NamedDataset) -> Path:
    return cache_folder() / "downloads" / authors_address(dataset).rpartition("/")[2]
