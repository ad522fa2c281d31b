import re
from collections import Counter
from pathlib import Path

import pytest

from experiments.configuration.catalogue import Catalogue
from experiments.configuration.fingerprints import timed_sources
from experiments.datasets.dataset import NamedDataset
from experiments.planning.settings import Settings
from tests.experiments.conftest import NOISY

CATALOGUE = Catalogue()


def settings(*overrides):
    return Settings(CATALOGUE.job(overrides), CATALOGUE)


def test_every_config_composes():
    for name in CATALOGUE.options("algorithm"):
        assert [method.name for method in settings(f"algorithm={name}").methods("dblp")] == [name]
    for name in set(CATALOGUE.options("dataset")) - {"file"}:
        dataset = NamedDataset.from_config(name, CATALOGUE.entry("dataset", name))
        assert dataset.generated == (name in ("erdos_renyi", "power_law", "raster"))
    for name in CATALOGUE.options("parallel"):
        address = ["parallel.address=x"] if name == "dask" else []
        assert "_target_" in settings(f"parallel={name}", *address).config["parallel"]


SHARED_SIZES = {"bisper": 7, "bisper_paper": 7, "solver": 7, "power": 7, "push": 7, "abwalk": 3, "rw_vl": 3}


@pytest.mark.parametrize(
    ("experiment", "sizes", "length"),
    [
        ("experiment1", {"bisper": 7, "bisper_paper": 7, "geer": 7, "amc": 3}, 100),
        ("experiment2", SHARED_SIZES | {"power": 3, "geer": 3, "bipush": 9, "push_vl": 3, "bipush_vl": 3}, "auto"),
        ("experiment3", SHARED_SIZES | {"geer": 7, "bipush": 6, "push_vl": 3, "bipush_vl": 3}, "auto"),
    ],
)
def test_experiments_have_the_papers_grids(experiment, sizes, length):
    job = settings(f"experiment={experiment}")
    methods = job.methods(job.datasets.wanted[0].name)
    assert Counter(method.name for method in methods) == sizes
    assert {method.length for method in methods} == {length}
    assert job.out == Path("outputs", experiment)


def test_geer_has_its_own_grid_on_friendster_and_all_asks_for_six_graphs():
    job = settings("experiment=experiment1", "datasets=all", "algorithms=[geer]")
    assert len(job.datasets.wanted) == 6
    assert min(method.parameters["eps"] for method in job.methods("friendster")) == 1e-2
    assert min(method.parameters["eps"] for method in job.methods("orkut")) == 1e-3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*NOISY, "quries=3"], "quries"),
        ([*NOISY, "+quries=3"], "Did you mean queries"),
        ([*NOISY, "algorithm.epss=1"], "algorithm.epss"),
        ([*NOISY, "algorithm.eps=0.1,0.2"], "Add -m"),
        (["-m", *NOISY, "algorithm.eps=0.1,-1"], "eps must be positive"),
        (["-m", *NOISY, "length=5,long"], "length must be"),
        ([*NOISY, "queries=0"], "queries must be"),
        ([*NOISY, "budget=soon"], "budget must be"),
        ([*NOISY, "seed=${nothing}"], "nothing"),
        ([*NOISY, "pairs=none.txt"], "no pairs file none.txt"),
        ([*NOISY, "rerun=some"], "failed, partial"),
        ([*NOISY, "dataset.probability=2"], "probability"),
        ([*NOISY, "~seed"], "seed"),
        ([*NOISY, "eps"], "KEY=VALUE"),
        (["dataset=small", "algorithm=nosy"], "Did you mean noisy"),
        (["dataset=file", "algorithm=noisy"], "dataset.path needs a value"),
        (["dataset=facebook", "algorithm=noisy"], "BISPER_DATA"),
        (["algorithm=noisy"], "no dataset is chosen"),
        (["experiment=trial", "datasets=[facebok]"], "Did you mean facebook"),
        (["experiment=trial", "+grids.noisy.epss=[1]"], "Did you mean eps"),
        (["experiment=trial", "grids.noisy.eps=[]"], "empty list"),
    ],
)
def test_bad_input_is_refused_before_any_work(bench, arguments, cause):
    assert bench.run(*arguments) == 2
    assert cause in bench.stderr
    assert len(bench.stderr.splitlines()) == 1
    assert not bench.calls()
    assert not list(bench.folder.iterdir())


def test_the_code_hash_covers_kernels_but_not_readers():
    modules = set(timed_sources("baselines.geer"))
    assert {"baselines.geer", "bisper.kernels.walks", "bisper.kernels.jit", "bisper.graph.graph"} <= modules
    assert not [name for name in modules if re.match(r"bisper\.(readers|building|graph\.labels)|numpy", name)]
