"""What the benchmark measures, with the figures of the authors' C++ and our targets.

Times are in *products*: multiples of one scipy `A @ x` on the same graph, timed in the same run. The C++ was built
with g++ 12 -O3 and timed that way on one core of an AMD EPYC, over the same first pairs of the authors' query files.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bisper.algorithm import Length


@dataclass(frozen=True)
class Work:
    group: str
    graph: str
    algorithm: str  # a name in conf/algorithm/, or a peer library
    parameters: dict[str, Any] = field(default_factory=dict)
    length: Length = "auto"
    pairs: int = 100
    cpp_products: float | None = None
    target_products: float | None = None
    mean_error: float | None = None  # if given, eps is lowered until the mean error is at most this
    # queries: one at a time, after preparation. batch: one call of `resistances`. truth: the ground truth.
    mode: Literal["queries", "batch", "truth", "peer"] = "queries"
    threads: int = 1

    def __str__(self) -> str:
        details = [f"{key}={value}" for key, value in self.parameters.items()]
        details += [f"error<={self.mean_error:g}"] if self.mean_error else []
        details += [f"L={self.length}"] if self.length != "auto" else []
        details += [f"{self.threads} threads"] if self.threads > 1 else []
        return " ".join([self.algorithm, *details])


def _faster(times: float, group: str, cpp_products: float, *work: Any, **options: Any) -> Work:
    return replace(Work(group, *work, **options), cpp_products=cpp_products, target_products=cpp_products / times)


WORKS = [
    _faster(42, "bisper", 33.7, "dblp", "bisper", length=100, mean_error=5.3e-6),
    _faster(72, "bisper", 13.5, "dblp", "bisper", length=100, mean_error=2.8e-5),
    _faster(31, "bisper", 208, "facebook", "bisper", length=100, mean_error=2.4e-5),
    _faster(31, "bisper", 208, "facebook", "bisper", {"branch": "products"}, 100, mean_error=2.4e-5),
    _faster(100, "bisper", 46_163, "facebook", "bisper", {"eps": 1e-3}, pairs=3),
    *(
        _faster(2, "paper", products, graph, "bisper_paper", {"eps": eps}, 100)
        for graph, times in {"facebook": (278, 208, 112, 43.0), "dblp": (33.7, 17.5, 13.5, 6.6)}.items()
        for eps, products in zip((1e-3, 5e-3, 1e-2, 1e-1), times, strict=True)
    ),
    *(
        _faster(times, "truth", products, graph, "ground truth", length=100, mode="truth", threads=threads)
        for graph, products in (("facebook", 261), ("dblp", 1307))
        for threads, times in ((1, 20), (2, 34))
    ),
    _faster(10, "baselines", 4031, "facebook", "geer", {"eps": 1e-3}, 100, 20),
    _faster(10, "baselines", 713, "facebook", "geer", {"eps": 1e-2}, 100),
    _faster(10, "baselines", 389, "dblp", "geer", {"eps": 1e-1}, 100, 10),
    _faster(3, "baselines", 1045, "facebook", "amc", {"eps": 0.5}, 100),
    _faster(3, "baselines", 1065, "dblp", "amc", {"eps": 0.5}, 100, 4),
    _faster(3, "baselines", 12_439, "facebook", "push", {"r_max": 1e-4}, pairs=10),
    _faster(3, "baselines", 68_926, "facebook", "push", {"r_max": 1e-7}, pairs=4),
    _faster(3, "baselines", 30_877, "facebook", "abwalk", {"samples": 100_000}, pairs=10),
    _faster(3, "baselines", 12_396, "facebook", "bipush", {"r_max": 1e-4, "samples": 10_000}, pairs=10),
    _faster(3, "baselines", 86_448, "facebook", "push_vl", {"r_max": 3e-7}, pairs=4),
    _faster(3, "baselines", 101_961, "facebook", "bipush_vl", {"r_max": 3e-7, "samples": 1000}, pairs=4),
    _faster(3, "baselines", 44_750, "facebook", "rw_vl", {"samples": 1_000_000}, pairs=4),
    Work("library", "facebook", "auto", {"eps": 1e-7}, cpp_products=70_896, target_products=14, mode="batch"),
    Work("library", "dblp", "auto", {"eps": 1e-6}, target_products=30, mode="batch"),
    Work("library", "road-NY", "auto", {"eps": 1e-6}, pairs=1000, target_products=0.5, mode="batch"),
    *(
        Work("meshes", graph, "auto", {"eps": 1e-6}, pairs=pairs, target_products=target, mode="batch")
        for graph in ("landscape", "porous block")
        for pairs, target in ((1, 700), (100, 100))
    ),
    Work("meshes", "large power_law", "auto", {"eps": 1e-6}, pairs=1, target_products=40, mode="batch"),
    # On the power-law graph pyamg takes over a quarter of an hour, and NetworKit runs out of memory.
    *(
        Work("mesh-peers", graph, peer, pairs=1, mode="peer")
        for graph in ("landscape", "porous block")
        for peer in ("pyamg", "networkit")
    ),
    # Whether the tuning carries over to other kinds of graph.
    *(
        Work("others", graph, algorithm, length=100, pairs=32, mean_error=1e-5)
        for graph in ("road-NY", "GitHub", "Enron", "erdos_renyi", "power_law")
        for algorithm in ("bisper", "bisper_paper")
    ),
    *(Work("peers", graph, "auto", {"eps": 1e-6}, pairs=1, mode="batch") for graph in ("facebook", "dblp", "road-NY")),
    Work("peers", "facebook", "networkx", pairs=1, mode="peer"),
    *(Work("peers", graph, "networkit", pairs=1, mode="peer") for graph in ("facebook", "dblp", "road-NY")),
]
