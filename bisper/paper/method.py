"""BiSPER as printed: Algorithms 2-4 of Cui, Wang and Wei, "Mixing Time Matters" (KDD 2025)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisper.algorithm import Answer
from bisper.deadline import WORK_PER_CALL, checkpoint, refuse_days_of_work
from bisper.graph import Graph
from bisper.kernels.pushes import empty_frontier
from bisper.kernels.randomness import stream_of
from bisper.paper.kernels import BernsteinTest, PushState, Trees, monte_carlo_phase, push_phase, start_query
from bisper.paper.patch import SOURCE, TARGET, empty_patch
from bisper.series.propagation import Propagation
from bisper.series.queries import SeriesQueries, Task
from bisper.series.rounding import push_steps, series_rounding
from bisper.series.truncation import WAY_OUT, PublishedSeries, require_paper_graph
from bisper.system.memory import require_free_memory

_NEGLIGIBLE = 1 / 64  # of the tolerance: the printed sample counts leave no room for rounding


@dataclass(frozen=True)
class PaperBiSPER(PublishedSeries):
    """Two non-negative pushes, Fenwick trees, the three-way rule for r_max, and a Bernstein test per sample."""

    name = "bisper_paper"

    def prepare(self, graph: Graph) -> "PaperQueries":
        require_paper_graph(graph, self.length, self.name)
        return PaperQueries(graph, self)


def choose_r_max(length: int, eps: float, p_f: float, degree: float, edges: int) -> float:
    """Evaluate the equation for r_max in the theorem "Time Complexity", with its proof's exact third case."""
    log_term = math.log(2 / p_f)
    if length >= max(
        edges**0.5 * eps * degree / (2 * log_term**0.5), 2 * edges**0.75 * eps**0.5 / (3**0.75 * log_term**0.25)
    ):
        return 0.0
    if degree >= max(
        2 ** (5 / 3) * ((length + 1) * log_term) ** (1 / 3) / (3**0.5 * eps ** (2 / 3)),
        2 * (length + 1) * log_term**0.5 / (edges**0.5 * eps),
    ):
        return 1 / degree
    return (eps / (2 * (length + 1) * (length + 2))) ** (2 / 3) / log_term ** (1 / 3)


class PaperQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: PaperBiSPER) -> None:
        super().__init__(graph, parameters.length, parameters.eps, one_lambda=True)
        self._p_f, self._edge_count = parameters.p_f, graph.edge_count
        count = graph.node_count + 1
        self._patch, self._frontier = empty_patch(self.network.csr), empty_frontier(count)
        self._tree_of = np.zeros((count, 2), np.uint32)
        self._storage = np.empty(0)

    def check_work(self, task: Task) -> None:
        refuse_days_of_work(task.length * self.network.product_work, "bisper_paper", WAY_OUT)

    def estimate(self, task: Task) -> Answer:
        """Run the paper's Algorithm 2."""
        s, t, length, _, tolerance = task
        degree = min(self.network.degrees.item(s), self.network.degrees.item(t))
        r_max = choose_r_max(length, tolerance, self._p_f, degree, self._edge_count)
        if r_max == 0:
            return self._push_everything(task)
        pool, reserve_part, reserve_sum, edges = self._push(s, t, length, r_max)
        steps = length * (1 + push_steps(self.network.longest_row))
        if series_rounding(max(self.first_term(s, t), reserve_part), steps) > _NEGLIGIBLE * tolerance:
            return self._push_everything(task)
        bound_1, bound_2 = (length + 1) * (length + 2) * r_max, max(0.0, 2 * (length + 1) - reserve_sum)
        sample_bound = min(bound_1, bound_2)
        hoeffding_bound = 2 * (length + 1) / degree if r_max >= 1 / degree else sample_bound
        count = math.ceil(2 * hoeffding_bound**2 * math.log(2 / self._p_f) / tolerance**2)
        walk_part, steps = self._sample(task, pool, count, sample_bound)
        return Answer(reserve_part + walk_part, tolerance, False, edges, steps)

    @cached_property
    def _propagation(self) -> Propagation:
        return Propagation(self.network)

    def _push_everything(self, task: Task, pushes: bool = True) -> Answer:
        """With r_max = 0 no residue is left, so the trees stay empty and N is 0."""
        self.check_work(task)
        (s, t, length, _, tolerance), layers = task, self._propagation
        layers.start(s, t, pushes)
        value = self.first_term(s, t) + math.fsum(layers.advance() for _ in range(length))
        size = max(value, self.first_term(s, t))
        if layers.needs_products(size, length, tolerance):
            return self._push_everything(task, pushes=False)
        return Answer(value, max(tolerance, layers.rounding(size, length)), True, layers.edges_pushed)

    def _push(self, s: int, t: int, length: int, r_max: float) -> tuple[np.ndarray, float, float, int]:
        """Return the pool of trees, the reserves' part of R_L, the sum of all reserves, and the edges pushed."""
        network, frontier = self.network, self._frontier
        start_query(self._patch, network.inverse_degrees, s, t, frontier.mass, self._tree_of)
        workspace = network.csr, network.inverse_degrees, self._patch, frontier
        progress, totals = push_state = PushState(np.array([0, 0, 1, 0]), np.zeros(2))  # tree 0 is the empty one
        for side, source in enumerate((SOURCE, TARGET)):
            frontier.mass[source], frontier.touched[0], progress[:2] = 1.0, source, (0, 1)
            while progress[1]:
                checkpoint()
                pool = self._pool(progress.item(2) + progress.item(1), length)
                push_phase(*workspace, Trees(self._tree_of, pool), side, r_max, push_state, WORK_PER_CALL // 8)
        pool[0] = 0.0
        return pool, totals.item(0), totals.item(1), progress.item(3)

    def _pool(self, trees: int, length: int) -> np.ndarray:
        """Return a pool for at least this many trees, with the existing ones kept."""
        width = length + 1
        if trees * width > len(self._storage):
            size = trees * width * 3 // 2
            require_free_memory(8 * size, "the push phase of `bisper_paper`", "Raise eps, or use the method `bisper`.")
            self._storage, old = np.empty(size), self._storage
            self._storage[: len(old)] = old
        return self._storage[: len(self._storage) // width * width].reshape(-1, width)

    def _sample(self, task: Task, pool: np.ndarray, count: int, sample_bound: float) -> tuple[float, int]:
        """Run the paper's Algorithm 4, without the reserves."""
        walks = self.network.csr, self._patch.local_of, Trees(self._tree_of, pool), task.s, task.t
        sums, stream, steps, stopped = np.zeros(3), stream_of(task.seed), 0, False
        test = BernsteinTest(sample_bound, task.tolerance, self._p_f, sums)
        while not stopped and sums.item(0) < count:
            checkpoint()
            part = min(count - int(sums.item(0)), 1 + WORK_PER_CALL // (8 * pool.shape[1]))
            stopped, more = monte_carlo_phase(*walks, part, test, stream)
            steps += more
        return sums.item(1) / max(1.0, sums.item(0)), steps
