import pytest
from matplotlib.figure import Figure

import plots
from bisper import BisperError
from tests.plots.synthetic import curve, write_folder


@pytest.fixture
def results(tmp_path):
    return plots.load(write_folder(tmp_path / "new", curve("hop", 1) + curve("geer", 2)))


def legend(results, **selection):
    axes = plots.error_vs_time(results, Figure().subplots(), **selection)
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_one_method_needs_no_list(results):
    assert legend(results, methods="hop") == legend(results, methods=["hop"])


def test_the_old_run_may_be_a_path(results, tmp_path):
    old = write_folder(tmp_path / "old", curve("hop", 3) + curve("geer", 2))
    assert legend(results, old=old) == legend(results, old=str(old)) == legend(results, old=plots.load(old))
    with pytest.raises(BisperError, match="DataFrame is not a result folder"):
        legend(results, old=results.summary)


def test_an_empty_column_is_not_blamed_on_a_release(results):
    with pytest.raises(BisperError, match="none of their cells recorded it"):
        plots.y_vs_x(results, Figure().subplots(), "eps", "index_bytes")
