"""What a dataset is, and how to get one by its name."""

import inspect
import warnings
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Protocol

from bisper.errors import BisperError, BisperWarning
from bisper.graph import Graph
from bisper.readers.loading import load
from bisper.readers.options import Options
from experiments.configuration.catalogue import Catalogue, Config, build


class DatasetUnavailableError(BisperError):
    """The graph is neither on disk nor to be fetched. The message says how to supply it."""


class Dataset(Protocol):
    """It may also have `title`, `kind`, `generated` and `pending_download()`, and a `download` parameter of `load`."""

    def load(self) -> Graph: ...


@dataclass
class FileDataset:
    """A user's own graph file, in any format that `bisper.load` reads, and with its options."""

    path: str
    title: str | None = None
    weights: str | None = None
    repeats: str | None = None
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    node_label: str | None = None
    neighbours: int | None = None
    mean: str | None = None
    classes: str | dict[float, float] | None = None

    def __post_init__(self) -> None:
        self.title = self.title or Path(str(self.path)).name

    def load(self) -> Graph:
        path = Path(str(self.path)).expanduser()
        if not path.is_file():
            raise DatasetUnavailableError(f"there is no graph file {path}. Check the dataset's path.")
        return load(path, **{field.name: getattr(self, field.name) for field in fields(Options)})


@dataclass(frozen=True)
class NamedDataset:
    """Plain data, so that it can be stored and sent to a worker."""

    name: str
    config: Config
    title: str
    generated: bool
    kind: str = ""

    @classmethod
    def from_config(cls, name: str, config: Config) -> "NamedDataset":
        dataset = build(name, config)
        if not callable(getattr(dataset, "load", None)):
            raise BisperError(
                f"{name}: {config['_target_']} is not a dataset, because it has no method load(). "
                "Add one, or correct _target_."
            )
        if isinstance(dataset, FileDataset):  # workers and later runs start in other folders
            files = {"path": dataset.path} | ({"classes": dataset.classes} if isinstance(dataset.classes, str) else {})
            config = config | {key: str(Path(str(file)).expanduser().absolute()) for key, file in files.items()}
        title = getattr(dataset, "title", None) or name
        return cls(
            name, config, str(title), bool(getattr(dataset, "generated", False)), str(getattr(dataset, "kind", ""))
        )

    def load(self, download: bool) -> Graph:
        loader: Any = build(self.name, self.config).load
        with warnings.catch_warnings(action="ignore", category=BisperWarning):  # a run prints the notes, once
            graph = loader(download=download) if "download" in inspect.signature(loader).parameters else loader()
        if not isinstance(graph, Graph):
            raise BisperError(f"{self.name}: load() must return a bisper.Graph, not {type(graph).__name__}")
        return graph

    def pending_download(self) -> str | None:
        return getattr(build(self.name, self.config), "pending_download", lambda: None)()


def load_dataset(name: str, download: bool = True) -> Graph:
    """The graph of conf/dataset/NAME.yaml. With download=False, only what is on disk is taken."""
    return NamedDataset.from_config(name, Catalogue().entry("dataset", name)).load(download)
