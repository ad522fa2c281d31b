"""The files that a job writes, under the names that Circuitscape gives them."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bisper.api.scenarios import Map, Solution, edges_of
from bisper.circuitscape.habitats import Landscape, Network, Nodes
from bisper.circuitscape.settings import Settings
from bisper.errors import BisperError
from bisper.readers.rasters.files import require_writable, write_raster
from bisper.system.storage import atomic_path

_LEAST_BRANCH_CURRENT = 1e-6
_FLOOR_OF_LOGARITHMS = 1e-8


class Results:
    """Making it writes the settings to `output_file`, which shows before any solve that the folder can be written."""

    def __init__(self, settings: Settings, habitat: Landscape | Network, nodes: Nodes) -> None:
        self._is_on, self._habitat, self._nodes = settings.is_on, habitat, nodes
        self._prefix = str(settings.output).removesuffix(".out")
        self._suffix = ".tif" if settings.is_on("write_as_tif") else ".asc"
        only_combined, is_advanced = settings.is_on("write_cum_cur_map_only"), settings.scenario == "advanced"
        has_currents = settings.is_on("write_cur_maps") or only_combined
        self._has_voltages = settings.is_on("write_volt_maps")
        self._has_own_currents = has_currents and (is_advanced or not only_combined)
        self.has_each = self._has_voltages or self._has_own_currents
        self.floor = _FLOOR_OF_LOGARITHMS * (settings.is_raster and settings.is_on("log_transform_maps"))
        self.maps = [Map(on_edges=False, combine="sum")] if has_currents and not is_advanced else []
        if self.maps and not settings.is_raster:
            self.maps.append(Map(on_edges=True, combine="sum"))
        elif self.maps and settings.is_on("write_max_cur_maps"):
            self.maps.append(Map(on_edges=False, combine="max"))
        self.written: list[Path] = []
        if isinstance(habitat, Landscape) and (self.has_each or self.maps):
            try:
                require_writable(Path(f"map{self._suffix}"), habitat.grid)
            except BisperError as fault:
                raise BisperError(f"write_as_tif is {self._suffix == '.tif'}: {fault}") from None
        output = settings.output
        if not output.name or output.is_dir() or output.resolve() in {path.resolve() for path in settings.inputs}:
            raise BisperError(f"output_file: {output} is a folder, or one of the job's inputs. Choose another name")
        with atomic_path(output) as scratch:
            scratch.write_bytes(settings.content)
        self.written.append(output)

    def table(self, ending: str, rows: Iterable[Iterable[float]]) -> None:
        """Integers are ids, which are written as the network's file has them. Other numbers have twelve digits."""
        typed = self._habitat.spellings if isinstance(self._habitat, Network) else {}
        separator = "\t" if ending.endswith(".txt") else " "
        with atomic_path(self._path(ending)) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
            for row in rows:
                file.write(
                    separator.join(typed.get(x) or str(x) if isinstance(x, int) else f"{x + 0.0:.12g}" for x in row)
                    + "\n"
                )

    def one(self, ids: Iterable[int], solution: Solution | None) -> None:
        """Write the maps of one pair, of one point, or of an advanced job. None stands for zeros."""
        tag, graph = "".join(f"_{name}" for name in ids), self._nodes.graph
        if solution is None:
            zeros = np.zeros(graph.node_count)
            solution = Solution(zeros, zeros, np.zeros(graph.edge_count), zeros == 0)
        if isinstance(self._habitat, Landscape):
            if self._has_voltages:
                self._raster(f"voltmap{tag}", solution.voltages, is_current=False)
            if self._has_own_currents:
                self._raster(f"curmap{tag}", solution.node_currents, is_current=True)
            return
        listed = solution.is_solved if tag else slice(None)
        if self._has_voltages:
            self._node_rows(f"voltages{tag}.txt", solution.voltages, listed)
        if self._has_own_currents:
            self._node_rows(f"node_currents{tag}.txt", solution.node_currents, listed)
            self._branch_rows(f"branch_currents{tag}.txt", solution.edge_currents)

    def combined(self, found: list[np.ndarray]) -> None:
        for kind, values in zip(self.maps, found, strict=True):
            if kind.on_edges:
                self._branch_rows("branch_currents_cum.txt", values)
            elif isinstance(self._habitat, Network):
                self._node_rows("node_currents_cum.txt", values, slice(None))
            else:
                self._raster("cum_curmap" if kind.combine == "sum" else "max_curmap", values, is_current=True)

    def _path(self, ending: str) -> Path:
        self.written.append(Path(f"{self._prefix}_{ending}"))
        return self.written[-1]

    def _raster(self, name: str, values: np.ndarray, *, is_current: bool) -> None:
        assert isinstance(self._habitat, Landscape)
        cells = np.append(values + 0.0, 0.0)[self._nodes.of_site[:-1]]  # Adding 0 turns -0 into 0.
        if is_current and self.floor:
            cells = np.log10(np.where(cells > 0, cells, np.nan))
        if self._is_on("set_null_currents_to_nodata" if is_current else "set_null_voltages_to_nodata"):
            cells[self._habitat.is_dead] = np.nan
        write_raster(self._path(name + self._suffix), cells, self._habitat.grid)

    def _node_rows(self, ending: str, values: np.ndarray, listed: np.ndarray | slice) -> None:
        self.table(ending, zip(self._nodes.graph.labels[listed].tolist(), values[listed].tolist(), strict=True))

    def _branch_rows(self, ending: str, currents: np.ndarray) -> None:
        graph, is_listed = self._nodes.graph, currents > _LEAST_BRANCH_CURRENT
        ends = (graph.labels[nodes[is_listed]].tolist() for nodes in edges_of(graph)[:2])
        self.table(ending, zip(*ends, currents[is_listed].tolist(), strict=True))
