import pytest

from plots.report_folders import chosen
from tests.plots.synthetic import curve, write_folder

FULL = curve("bisper", 1) + curve("geer", 2)


@pytest.mark.parametrize(
    ("own", "is_shown"),
    [
        (FULL + curve("hop", 1), True),
        (curve("bisper", 1) + curve("geer", 2, queries=3), True),
        (curve("bisper", 1, queries=2) + curve("geer", 2, queries=2), False),
        (curve("bisper", 1, queries=15, planned=15) + curve("geer", 2, queries=15, planned=15), False),
        (FULL[:-1], False),
        (curve("bisper", 1, dataset="power_law") + curve("geer", 2, dataset="power_law"), False),
    ],
    ids=["larger", "some partial", "tiny budget", "fewer pairs", "smaller grid", "stand-in graph"],
)
def test_only_a_full_run_displaces_the_shipped_one(tmp_path, capsys, own, is_shown):
    folders = write_folder(tmp_path / "own", own), write_folder(tmp_path / "shipped", FULL)
    assert chosen(*folders) == folders[not is_shown]
    assert ("smaller run" in capsys.readouterr().err) != is_shown
