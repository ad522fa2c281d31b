"""The paper's real graphs, from the Stanford Network Analysis Project."""

import hashlib
import logging
import os
from dataclasses import dataclass
from pathlib import Path

from bisper.building.room import require_room
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.loading import load
from bisper.system.storage import StorageError, cache_folder, locked
from experiments.datasets.dataset import DatasetUnavailableError
from experiments.datasets.download import DownloadError, bytes_received, download, offline

_log = logging.getLogger(__name__)
_COMPRESSIONS = ("", ".gz", ".bz2", ".xz", ".zip")


@dataclass(frozen=True)
class SnapDataset:
    """Accepted by its counts, since many copies have been unpacked or compressed again."""

    title: str
    url: str
    archive_bytes: int
    archive_sha256: str
    nodes: int
    edges: int
    largest_degree: int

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
            _log.warning("Using the downloaded %s, since %s.", self.title, passed_over)
        return graph

    def pending_download(self) -> str | None:
        """What `load` would fetch."""
        if self._supplied_files() or self._archive.exists():
            return None
        return f"{self.url} ({self.archive_bytes / 1e6:,.1f} MB)"

    @property
    def _archive(self) -> Path:
        return cache_folder() / "downloads" / self.url.rpartition("/")[2]

    def _supplied_files(self) -> list[Path]:
        if not (folder := os.environ.get("BISPER_DATA")):
            return []
        paths = (Path(folder).expanduser() / (self._archive.name.removesuffix(".gz") + end) for end in _COMPRESSIONS)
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
            require_room(self.nodes, self.edges, download_bytes=to_come)
            _log.info("Downloading %s", self.url)
            download(self.url, self._archive, self.archive_bytes)
            graph = self._accept_archive()
            if not self._has_known_hash():
                _log.info("%s has the right graph, though its sha256 is not the known one.", self._archive.name)
            return graph

    def _accept_archive(self) -> Graph:
        try:
            return self._accept(self._archive)
        except BisperError as fault:
            # A full disk or too little memory is no reason to fetch gigabytes again.
            if isinstance(fault, StorageError) or self._has_known_hash():
                raise
            self._archive.replace(self._archive.with_suffix(".rejected"))
            raise DownloadError(f"the download was set aside: {fault}") from fault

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
        return graph
