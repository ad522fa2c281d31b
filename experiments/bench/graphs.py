"""The benchmark's graphs and pairs: the real ones where they are on disk, and else generated stand-ins."""

import os
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.readers import read_pairs
from bisper.readers.loading import load
from experiments.datasets.dataset import DatasetUnavailableError, load_dataset
from experiments.datasets.generators import ErdosRenyi, PowerLaw
from experiments.datasets.meshes import landscape, porous_block
from experiments.datasets.query_sets import uniform_ranks

_FILES = {
    "power grid": "power.graph",
    "road-NY": "road-NY.gr.xz",
    "GitHub": "musae_git_edges.csv",
    "Enron": "email-Enron.txt.gz",
}
_GENERATED: dict[str, ErdosRenyi | PowerLaw] = {
    "erdos_renyi": ErdosRenyi(200_000, 5e-5),
    "power_law": PowerLaw(200_000, 1_000_000),
    "large power_law": PowerLaw(263_000, 10_000_000),
}
_STAND_INS = {"facebook": PowerLaw(4000, 88_000), "dblp": PowerLaw(320_000, 1_050_000)}
_AUTHORS_NAMES = {"facebook": "Facebook", "dblp": "DBLP"}


class Subject(NamedTuple):
    title: str
    graph: Graph
    is_stand_in: bool = False


def subject(name: str) -> Subject | None:
    """None for an optional graph that is not in BISPER_DATA."""
    if name in _GENERATED:
        return _generated(_GENERATED[name])
    if name in _BUILT:
        return Subject(f"{name.capitalize()} (generated)", _BUILT[name]())
    if name in _STAND_INS:
        try:
            return Subject(_AUTHORS_NAMES[name], load_dataset(name))
        except DatasetUnavailableError:
            return _generated(_STAND_INS[name])._replace(is_stand_in=True)
    path = Path(os.environ.get("BISPER_DATA", ".")).expanduser() / _FILES[name]
    if path.is_file():
        return Subject(name, load(path))
    return Subject("Thinned grid (generated)", _thinned_grid(500), True) if name == "road-NY" else None


def _generated(generator: ErdosRenyi | PowerLaw) -> Subject:
    return Subject(f"{generator.title} (generated)", generator.load())


def _thinned_grid(side: int) -> Graph:
    nodes = np.arange(side * side).reshape(side, side)
    edges = np.concatenate([np.stack([rows[:-1], rows[1:]], axis=-1).reshape(-1, 2) for rows in (nodes, nodes.T)])
    return Graph.from_edges(edges[np.random.default_rng(0).random(len(edges)) < 0.65])


def _of_distinct_edges(sources: np.ndarray, targets: np.ndarray) -> Graph:
    return Graph.from_edges(np.unique(np.sort(np.column_stack([sources, targets])[sources != targets]), axis=0))


def _small_world(count: int) -> Graph:
    """Return a ring on which each node has six neighbours, with a tenth of its edges led elsewhere at random."""
    random, sources = np.random.default_rng(0), np.tile(np.arange(count), 3)
    targets = (sources + np.repeat([1, 2, 3], count)) % count
    rewired = np.where(random.random(len(sources)) < 0.1, random.integers(0, count, len(sources)), targets)
    return _of_distinct_edges(sources, rewired)


def _communities(count: int, size: int) -> Graph:
    """Return random graphs of one size and the mean degree 12, where one edge in a hundred leads to another."""
    random, sources = np.random.default_rng(0), np.repeat(np.arange(count * size), 6)
    community = np.where(random.random(len(sources)) < 0.01, random.integers(0, count, len(sources)), sources // size)
    return _of_distinct_edges(sources, community * size + random.integers(0, size, len(sources)))


_BUILT = {
    "landscape": partial(landscape, 1000),
    "small landscape": partial(landscape, 300),
    "porous block": partial(porous_block, 100),
    "small world": partial(_small_world, 100_000),
    "communities": partial(_communities, 100, 1000),
}


def pairs_of(name: str, chosen: Subject, count: int, folder: Path | None) -> np.ndarray:
    """Node numbers: the authors' pairs if `folder` has them, and else uniform ones in the largest component."""
    if folder and not chosen.is_stand_in and name in _AUTHORS_NAMES:
        return read_pairs(folder / f"{_AUTHORS_NAMES[name]}-uniform.query", chosen.graph)[:count]
    nodes = chosen.graph.node_of_rank.astype(np.int64)
    component = component_of_node(chosen.graph)[nodes]
    nodes = nodes[component == np.bincount(component).argmax()]
    return nodes[uniform_ranks(len(nodes), count, seed=0)]
