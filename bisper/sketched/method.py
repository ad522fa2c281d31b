"""Local pushes with a stored sketch, as a method of the benchmark harness."""

from dataclasses import dataclass

from bisper.accuracy import Accuracy
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.parameters import normalise, positive, probability, whole_number
from bisper.sketched.pairs import sketched_pushes
from bisper.sketched.samples import PLANNED_SOLVES, SAMPLES, build_sketch
from bisper.solver.method import SolverQueries
from bisper.solver.pairs import quick_methods
from bisper.solver.planning import Need, factorize

_EXPECTED_PAIRS = 10_000  # on a complete factor


@dataclass(frozen=True)
class SketchedPush:
    """The untruncated resistance from local pushes, with a bound that holds with probability 1 - p_f.

    All pairs share one sketch, so their misses tend to come together. A pair that pushes cannot answer cheaply gets a
    certified solve, and a graph that factors completely needs no sketch.

    Parameters
    ----------
    eps : float
        The largest absolute error.
    p_f : float
        The probability that a pair misses its bound.
    samples : int
        The size of the sketch, a multiple of 8. Each sample takes one solve to prepare, and more make queries quicker.
    sketch_seed : int
        The seed of the sketch. Queries draw no random numbers, so they ignore their own seeds.
    """

    eps: float = 1e-3
    p_f: float = 0.01
    samples: int = SAMPLES
    sketch_seed: int = 0

    def __post_init__(self) -> None:
        normalise(
            self,
            eps=positive,
            p_f=probability,
            samples=whole_number,
            sketch_seed=lambda name, value: whole_number(name, value, least=0),
        )
        if self.samples % LANES:
            raise BisperError(f"samples must be a multiple of {LANES}, such as {SAMPLES}, not {self.samples}")

    def prepare(self, graph: Graph) -> SolverQueries:
        """Factor the graph and build the sketch, on one thread and without the graph's own cache.

        Parameters
        ----------
        graph : Graph
            The graph to prepare.

        Returns
        -------
        SolverQueries
            It has `query(s, t, seed)`.
        """
        factorization, accuracy = (
            factorize(graph, Need(max(PLANNED_SOLVES, self.samples)), threads=1),
            Accuracy(self.eps),
        )
        if factorization.is_complete:
            return SolverQueries(factorization, accuracy, quick_methods(factorization, accuracy, _EXPECTED_PAIRS))
        sketch = build_sketch(factorization, self.samples, self.sketch_seed, threads=1)
        return SolverQueries(factorization, accuracy, [sketched_pushes(factorization, sketch, accuracy, self.p_f)])
