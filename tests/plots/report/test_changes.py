from plots.report.changes import changes_frame
from plots.results.folder import Results
from plots.results.panels import panels_of
from plots.results.regrouping import merged_runs
from tests.plots.synthetic import cell, frames


def test_close_settings_have_a_row_each():
    cells = [cell("a", 1e-3, 1.0, eps=eps) for eps in (0.1, 0.10000001)]
    both = merged_runs(*(Results.of(name, *frames(cells)) for name in ("old", "new")))
    assert list(changes_frame(panels_of(both)).setting) == ["eps = 0.1", "eps = 0.10000001"]
