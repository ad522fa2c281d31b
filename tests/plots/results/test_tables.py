import pytest

from experiments.tables import Statistics, length_table, main
from plots.results.tables import Table, read_tables
from plots.results.tabular import read_csv


def test_facebook_matches_the_paper(shared, tmp_path, monkeypatch):
    (tmp_path / "facebook_combined.txt.gz").symlink_to(shared / "data" / "facebook_combined.txt.gz")
    monkeypatch.setenv("BISPER_DATA", str(tmp_path))
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "cache"))
    assert main(["--out", str(tmp_path / "tables")]) == 0
    lengths, truncation, datasets = read_tables(tmp_path / "tables")
    assert lengths.rows[0] == ["Facebook", "14,546", "14,546", "13,857", "0.9991635"]
    assert lengths.rows[1] == ["DBLP", "4,536", "not run", "not run", "not run"]
    assert all(f"{float(ours):.4f}" == paper for _, paper, ours in truncation.rows)
    assert datasets.rows[1] == ["Facebook", "ours", *datasets.rows[0][2:]]
    lines = (shared / "reference" / "results" / "Experiment-0.out").read_text().splitlines()
    published = [float(line.rpartition(":")[2]) for line in lines]
    assert list(read_csv(tmp_path / "tables" / "table2_truncation.csv")["Ours"]) == pytest.approx(published, abs=1e-12)


def test_dblps_length_follows_from_its_rounded_lambda():
    dblp = Statistics(317_080, 1_049_866, 1, 343, 6.62, 0.99732109)
    _, paper, rounded, true, _ = length_table({"dblp": dblp}).rows[1]
    assert paper == rounded < true


def test_without_data_nothing_is_passed_off_as_ours(tmp_path, monkeypatch):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "cache"))
    assert main(["--out", str(tmp_path)]) == 0
    lengths, truncation, datasets = read_tables(tmp_path)
    assert {text for row in lengths.rows + truncation.rows + datasets.rows[1::2] for text in row[2:]} == {"not run"}
    assert [len(list(tmp_path.glob(f"table*.{kind}"))) for kind in ("csv", "md", "tex")] == [3, 3, 3]


def test_names_stay_text_in_latex_and_markdown():
    table = Table("50% of $x", ["a_b"], [[r"\input{f} & <b>|"]])
    assert r"\caption{50\% of \$x}" in table.latex()
    assert r"\textbackslash{}input\{f\} \& \textless{}b\textgreater{}\textbar{} \\" in table.latex()
    assert table.markdown().splitlines()[2:] == [r"| a\_b |", "| :-- |", r"| \\input{f} \& \<b\>\| |"]
