"""The settings of the paper's three experiments, and which stored cells belong to each."""

from dataclasses import dataclass

from plots.results.panels import Panel

PRINTED, TUNED, SOLVER = "bisper_paper", "bisper", "solver"
OUR_EXPERIMENT = "experiment4"  # it has Facebook too, with other grids than the paper's
RANDOM_GRAPH = "erdos_renyi"
_NOT_UNIFORM = ("edges", "near", "high_degree", "low_degree")  # the paper's claims are about uniform pairs

DATASETS = {
    "facebook": "Facebook",
    "dblp": "DBLP",
    "youtube": "Youtube",
    "orkut": "Orkut",
    "livejournal": "LiveJournal",
    "friendster": "Friendster",
    RANDOM_GRAPH: "Erdős-Rényi",
}
LANDMARK_METHODS = {
    "abwalk": "AbWalk",
    "push": "Push",
    "bipush": "Bipush",
    "rw_vl": "RW-vl",
    "push_vl": "Push-vl",
    "bipush_vl": "Bipush-vl",
}
METHODS = {PRINTED: "BiSPER", "geer": "GEER", "amc": "AMC", **LANDMARK_METHODS}


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    length: str
    datasets: tuple[str, ...]
    baselines: tuple[str, ...]

    def title_of(self, dataset: str) -> str:
        """Facebook is in two experiments, so its untruncated runs say which they are."""
        return DATASETS[dataset] + (" (untruncated)" if self.length == "auto" and dataset != RANDOM_GRAPH else "")

    def covers(self, panel: Panel) -> bool:
        """Whether a panel has this experiment's graph and truth. A stand-in for a real graph never does."""
        cell = panel.first
        if (
            cell["length"] != self.length
            or cell["dataset"] not in self.datasets
            or cell["experiment"] == OUR_EXPERIMENT
            or panel.pairs_name in _NOT_UNIFORM
        ):
            return False
        if cell["dataset"] == RANDOM_GRAPH:
            # (n, p) = (5000, 0.005) gives 62,488 edges, give or take 250.
            return bool(4990 <= cell["nodes"] <= 5000 and 61_000 <= cell["edges"] <= 64_000)
        return not cell["generated"]


REAL_GRAPHS = tuple(name for name in DATASETS if name != RANDOM_GRAPH)
EXPERIMENT_I = Experiment("experiment1", "Experiment I", "100", REAL_GRAPHS, ("geer", "amc"))
EXPERIMENT_II = Experiment("experiment2", "Experiment II", "auto", ("facebook",), ("geer", *LANDMARK_METHODS))
EXPERIMENT_III = Experiment("experiment3", "Experiment III", "auto", (RANDOM_GRAPH,), EXPERIMENT_II.baselines)
EXPERIMENTS = (EXPERIMENT_I, EXPERIMENT_II, EXPERIMENT_III)
