"""The examples in the public docstrings run as they stand."""

import doctest

import pytest

from bisper.api import centrality, currents, files, measures, pairs, solving
from bisper.circuitscape import jobs
from bisper.graph import graph

QUICK = [centrality, files, graph, measures, pairs, solving]
SLOW = [pytest.param(module, marks=pytest.mark.slow) for module in (currents, jobs)]


@pytest.mark.parametrize("module", QUICK + SLOW, ids=lambda module: module.__name__)
def test_the_examples_in_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
