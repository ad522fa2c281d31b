"""The kernels on rows that lie beyond entry 2**31 and 2**32 of a sparse memory-mapped file, as Friendster's do."""

import networkx as nx
import numpy as np
import pytest

from baselines.amc import AMC
from baselines.geer import GEER
from baselines.power import PowerIteration
from bisper import Graph
from bisper.paper import PaperBiSPER
from bisper.tuned import BiSPER
from tests.oracles import social, truncated

SOURCE = social(400)


@pytest.fixture(params=[2**31, 2**32])
def graph(request, tmp_path):
    """The rows straddle the boundary. All entries before them belong to no row."""
    matrix = nx.to_scipy_sparse_array(SOURCE, nodelist=range(400))
    skipped = request.param - matrix.nnz // 2
    neighbours = np.memmap(tmp_path / "neighbours", np.uint32, "w+", shape=skipped + matrix.nnz)
    neighbours[skipped:] = matrix.indices
    nodes = np.arange(400, dtype=np.uint32)
    yield Graph(matrix.indptr.astype(np.int64) + skipped, np.asarray(neighbours), None, nodes, nodes, nodes, "shifted")
    (tmp_path / "neighbours").unlink()


@pytest.mark.parametrize(
    "algorithm",
    [
        pytest.param(BiSPER(0.01, length=8, r_max=0.01), marks=pytest.mark.slow),
        BiSPER(0.01, length=8, branch="products"),
        PaperBiSPER(0.01, length=8),
        GEER(0.01, length=8),
        AMC(0.05, length=8),
        PowerIteration(length=8),
    ],
)
def test_no_index_overflows(graph, algorithm):
    answer = algorithm.prepare(graph).query(398, 200, 0)
    assert abs(answer.value - truncated(SOURCE, 398, 200, 8)) <= answer.error_bound + 1e-14
