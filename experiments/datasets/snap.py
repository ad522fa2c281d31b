"""Real graphs at a public address: the paper's, from the Stanford Network Analysis Project, and a few more."""

import hashlib
import logging
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.loading import load
from bisper.system.storage import StorageError, cache_folder, locked
from experiments.datasets.dataset import DatasetUnavailableError
from experiments.datasets.download import DownloadError, bytes_received, download, offline
from experiments.datasets.generators import labels_in_largest_component

_log = logging.getLogger(__name__)
_COMPRESSIONS = ("", ".gz", ".bz2", ".xz", ".zip")


@dataclass(frozen=True)
class SnapDataset:
    """Accepted by its counts, since many copies have been unpacked or compressed again."""

    title: str
    url: str
    archive_bytes: int
    archive_sha256: str | None  # None where it is not known
    nodes: int
    edges: int
    largest_degree: int
    kind: str = "social network"
    largest_component: bool = False  # keep that alone. The counts are still those of the whole file.
    file: str | None = None  # the name to keep it under, where that of the address says too little
    authors_pairs: str | None = None  # the address of the paper's query pairs

    def load(self, download: bool = True) -> Graph:
        faults = []
        for path in self._supplied_files():
            try:
                return self._accept(path)
            except StorageError:
                raise
            except BisperError as fault:
                faults.append(str(fault).rstrip("."))
        try:
            graph = self._from_download_folder(download)
        except StorageError:
            raise
        except BisperError as fault:
            raise DatasetUnavailableError(
                f"{self.title} is not available: {'; '.join([*faults, str(fault).rstrip('.')])}. "
                f"To supply it, put {self.url} in the folder that BISPER_DATA names."
            ) from fault
        for passed_over in faults:
            _log.warning("This run uses the downloaded copy of %s, because %s.", self.title, passed_over)
        return graph

    def pending_download(self) -> str | None:
        """What `load` would fetch."""
        if self._supplied_files() or self._archive.exists():
            return None
        return f"{self.url} ({self.archive_bytes / 1e6:,.1f} MB)"

    @property
    def _archive(self) -> Path:
        return cache_folder() / "downloads" / (self.file or self._published_name)

    @property
    def _published_name(self) -> str:
        return self.url.rpartition("/")[2]

    def _supplied_files(self) -> list[Path]:
        if not (folder := os.environ.get("BISPER_DATA")):
            return []
        stems = dict.fromkeys(re.sub(r"\.(gz|xz)$", "", name) for name in (self._archive.name, self._published_name))
        paths = (Path(folder).expanduser() / (stem + end) for stem in stems for end in _COMPRESSIONS)
        return [path for path in paths if path.is_file()]

    def _from_download_folder(self, may_download: bool) -> Graph:
        may_download = may_download and not offline()
        if not may_download and not self._archive.exists():
            raise DownloadError("it is not on disk" + (", and BISPER_OFFLINE forbids downloads" if offline() else ""))
        if not may_download:
            return self._accept(self._archive)
        with locked(self._archive):
            if self._archive.exists():
                try:
                    return self._accept_archive()
                except DownloadError as fault:
                    _log.warning("%s", fault)
            to_come = max(0, self.archive_bytes - bytes_received(self._archive))
            require_memory_and_disk(self.nodes, self.edges, download_bytes=to_come)
            _log.info("Downloading %s", self.url)
            download(self.url, self._archive, self.archive_bytes)
            graph = self._accept_archive()
            if self.archive_sha256 and not self._has_known_hash():
                _log.info(
                    "%s holds the expected graph, although its SHA-256 hash differs from the known one.",
                    self._archive.name,
                )
            return graph

    def _accept_archive(self) -> Graph:
        try:
            return self._accept(self._archive)
        except BisperError as fault:
            # A full disk or too little memory is no reason to fetch gigabytes again.
            if isinstance(fault, StorageError) or self._has_known_hash():
                raise
            self._archive.replace(self._archive.with_suffix(".rejected"))
            raise DownloadError(
                f"the download is not the expected graph, and was set aside as a .rejected file: {fault}"
            ) from fault

    def _has_known_hash(self) -> bool:
        with self._archive.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.archive_sha256

    def _accept(self, path: Path) -> Graph:
        graph = load(path)
        found = (graph.node_count, graph.edge_count, int(graph.degrees.max()))
        expected = (self.nodes, self.edges, self.largest_degree)
        if found != expected:
            raise BisperError(f"{path} has nodes, edges and largest degree {found}, not {expected}")
        if graph.weights is not None:
            raise BisperError(f"{path} has weights, and {self.title} has none")
        return _largest_component(graph) if self.largest_component else graph


def _largest_component(graph: Graph) -> Graph:
    """With the labels that it had."""
    edges = graph.labels[graph.rank_of_node[np.column_stack(graph.adjacency().nonzero())]]
    return Graph.from_edges(edges[labels_in_largest_component(graph)[edges[:, 0]] & (edges[:, 0] < edges[:, 1])])
