"""Run a job: read and check all its files, then solve its scenario and write the results."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bisper.api import scenarios
from bisper.api.calls import public
from bisper.circuitscape.habitats import NO_NODE, Landscape, Network, Nodes, conductances_of
from bisper.circuitscape.results import Results
from bisper.circuitscape.settings import Settings
from bisper.circuitscape.tables import read_partners, read_strengths, whole
from bisper.errors import BisperError, warn
from bisper.request import Request
from bisper.system.memory import require_free_memory
from bisper.system.progress import showing_progress

_NO_RESULT = -1.0
_BYTES_PER_PAIR = 160


@public
def run(path: str | os.PathLike[str], *, threads: int | None = None, progress: bool | None = None) -> list[Path]:
    """Run a Circuitscape job, and write the files that Circuitscape would.

    It follows Circuitscape 5.17 (Anantharaman et al. 2020), on rasters and networks, in all four scenarios. The graph
    is factored once for all pairs or points. Paths in the job are relative to the working directory.

    Parameters
    ----------
    path : path
        The job's .ini file.
    {threads}

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    BisperError
        If the job is bad. The message names the key or the file, and comes before any solve.

    Examples
    --------
    >>> import contextlib, os, pathlib, tempfile
    >>> import bisper.circuitscape
    >>> job = ["data_type = network", "habitat_file = edges.txt", "point_file = points.txt", "output_file = a.out"]
    >>> with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    ...     for name, lines in {"job.ini": job, "edges.txt": ["1 2 3", "2 3 4"], "points.txt": ["1", "3"]}.items():
    ...         _ = pathlib.Path(name).write_text(os.linesep.join(lines))
    ...     bisper.circuitscape.run("job.ini")[-1].read_text().split()
    ['1', '3', '7']
    """
    request, settings = Request(threads=threads, progress=progress), Settings(path)
    with showing_progress(0, progress):
        habitat = Landscape(settings) if settings.is_raster else Network(settings)
        scenario = {"advanced": _advanced, "pairwise": _pairwise}.get(settings.scenario, _for_each_point)
        return scenario(settings, habitat, request).written


class _Points(NamedTuple):
    ids: np.ndarray  # ascending
    sites: list[np.ndarray]  # of each, in the order of the file
    partners: np.ndarray  # a square mask of the allowed pairs

    def groups(self, nodes: Nodes) -> list[np.ndarray]:
        return [np.setdiff1d(nodes.of_site[sites], [NO_NODE]) for sites in self.sites]


def _points(settings: Settings, habitat: Landscape | Network) -> _Points:
    with settings.reading("point_file") as path:
        values, sites = habitat.points(path)
        order = np.argsort(values := whole(values, "ids"), kind="stable")
        ids, firsts = np.unique(values[order], return_index=True)
        if len(ids) < 2:
            raise BisperError(f"a job needs at least two ids, and the file has {len(ids)}. Add points")
        require_free_memory(_BYTES_PER_PAIR * len(ids) ** 2 / 2, f"the pairs of {len(ids):,} ids", "Use fewer points.")
    regions = np.split(sites[order], firsts[1:])
    if not settings.is_on("use_included_pairs"):
        return _Points(ids, regions, ~np.eye(len(ids), dtype=np.bool_))
    with settings.reading("included_pairs_file") as path:
        is_kept, partners = read_partners(path, ids)
    return _Points(ids[is_kept], [regions[place] for place in np.flatnonzero(is_kept)], partners)


def _pairwise(settings: Settings, habitat: Landscape | Network, request: Request) -> Results:
    points = _points(settings, habitat)
    nodes, ids = habitat.nodes(points.sites), points.ids.tolist()
    groups, results = points.groups(nodes), Results(settings, habitat, nodes)
    is_live = np.array([nodes.is_live[group].any() for group in groups])
    pairs = np.argwhere(np.triu(points.partners & (is_live[:, None] | is_live)))

    def each(pair: tuple[int, int], solution: scenarios.Solution | None) -> None:
        results.one((ids[pair[0]], ids[pair[1]]), solution)

    wanted = scenarios.Wanted(results.maps, each if results.has_each else None, results.floor)
    resistances, maps = scenarios.pairwise(nodes.graph, groups, pairs, wanted, request)
    for pair in pairs[resistances == 0] if results.has_each else ():
        each(pair, None)
    results.combined(maps)
    matrix = np.where(np.eye(len(ids)), 0.0, _NO_RESULT)
    matrix[tuple(pairs.T)] = matrix[tuple(pairs.T[::-1])] = np.where(np.isinf(resistances), _NO_RESULT, resistances)
    results.table(
        "resistances.out", [[0.0, *ids], *([name, *row] for name, row in zip(ids, matrix.tolist(), strict=True))]
    )
    rows = ((ids[a], ids[b], matrix.item(a, b)) for a in range(len(ids)) for b in range(a + 1, len(ids)))
    results.table("resistances_3columns.out", rows)
    return results


def _for_each_point(settings: Settings, habitat: Landscape | Network, request: Request) -> Results:
    points = _points(settings, habitat)
    strengths, ids = np.ones(len(points.ids)), points.ids.tolist()
    if has_strengths := settings.is_on("use_variable_source_strengths"):
        with settings.reading("variable_source_file") as path:
            strengths = read_strengths(path, points.ids)
    nodes = habitat.nodes(points.sites)
    results = Results(settings, habitat, nodes)

    def each(point: int, solution: scenarios.Solution | None) -> None:
        results.one([ids[point]], solution)

    wanted = scenarios.Wanted(results.maps, each if results.has_each else None, results.floor)
    job = nodes.graph, points.groups(nodes), points.partners, strengths, wanted, request
    if settings.scenario == "one-to-all":
        found, maps = scenarios.one_to_all(*job)
    elif has_strengths and settings.is_on("use_included_pairs"):
        warn(
            "with both use_included_pairs and use_variable_source_strengths, each point that is no partner injects 1 A "
            "in all-to-one mode. This is a bug of Circuitscape's, which is kept so that the results agree"
        )
        own = (nodes.of_site[sites] for sites in points.sites)
        firsts = [each_own[np.append(nodes.is_live, values=False)[each_own]][:1] for each_own in own]
        found, maps = scenarios.all_to_one(*job, firsts)
    else:
        found, maps = scenarios.all_to_one(*job)
    for point in np.flatnonzero(np.isinf(found)).tolist() if results.has_each else ():
        each(point, None)
    results.combined(maps)
    results.table("resistances.out", zip(ids, np.where(np.isinf(found), _NO_RESULT, found).tolist(), strict=True))
    return results


def _advanced(settings: Settings, habitat: Landscape | Network, request: Request) -> Results:
    with settings.reading("source_file") as path:
        amperes, source_sites = habitat.marks(path)
        if np.isinf(amperes).any():
            raise BisperError("a source is infinite. Correct it")
    with settings.reading("ground_file") as path:
        values, ground_sites = habitat.marks(path)
        conductances = conductances_of(values, settings.is_on("ground_file_is_resistances"))
    if settings.is_on("use_unit_currents"):
        amperes = (amperes != 0).astype(np.float64)
    if settings.is_on("use_direct_grounds"):
        conductances = np.where(conductances > 0, np.inf, 0.0)
    nodes = habitat.nodes()
    results = Results(settings, habitat, nodes)
    # Sites without a node add up in the first entry, which is dropped.
    sources, grounds = (
        np.bincount(nodes.of_site[sites] + 1, weights, nodes.graph.node_count + 1)[1:] * 1.0
        for sites, weights in ((source_sites, amperes), (ground_sites, conductances))
    )
    sources[~nodes.is_live] = 0.0
    has_both, policy = (sources != 0) & (grounds > 0), settings.text("remove_src_or_gnd")
    if policy in ("rmvsrc", "rmvall"):
        sources[has_both] = 0.0
    if policy != "rmvsrc":
        grounds[has_both & (np.isinf(grounds) | (policy in ("rmvgnd", "rmvall")))] = 0.0
    solution = scenarios.advanced(nodes.graph, sources, grounds, scenarios.Wanted(floor=results.floor), request)
    if not solution.is_solved.any():
        warn("no component has both a source and a ground, so nothing flows. Check source_file and ground_file")
    results.one((), solution)
    return results
