"""A user's own files in a run: YAML in any encoding, labels that look like numbers, and the options of a raster."""

import csv
from pathlib import Path

import pytest

from experiments.cli import truth
from plots.tabular import read_csv, write_csv

FILES = {
    "experiment/mine.yaml": "# @package _global_\nqueries: 3\nlength: 4\ngrids:\n  own: {eps: [0.5, 0.25]}\n",
    "algorithm/own.yaml": "_target_: baselines.power.PowerIteration\nstyle: {title: Zoë}\neps: 1\nlength: ${length}\n",
}
RUN = ("experiment=mine", "dataset=raster", "dataset.side=3")


def saved(files, encoding="utf-8"):
    for name, text in files.items():
        (path := Path("my_conf", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return "my_conf"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_yaml_files_are_read_in_any_usual_encoding(bench, encoding):
    assert bench.run(*RUN, "dry_run=true", config=saved(FILES, encoding)) == 0
    assert "own eps=0.25  0/3" in bench.stdout
    assert bench.run("algorithm=own", "--cfg", config="my_conf") == 0
    assert "title: Zoë" in bench.stdout


@pytest.mark.slow
def test_a_launchers_job_reads_them_too(bench):
    pytest.importorskip("submitit")
    launched = ("hydra/launcher=submitit_local", "grids.own.eps=0.5")
    assert bench.run(*RUN, *launched, config=saved(FILES, "utf-16")) == 0
    assert list(bench.summary().algorithm_title) == ["Zoë"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("---\n# @package _global_\nqueries: 3\n", "Make `# @package _global_` the first line"),
        ("# @package _global_\ngrids:\n\town: {}\n", "my_conf/experiment/mine.yaml is not valid YAML at line 3"),
    ],
)
def test_a_mistake_in_an_experiment_is_named(bench, text, cause, encoding):
    assert bench.run(*RUN, config=saved({"experiment/mine.yaml": text}, encoding)) == 2
    assert cause in bench.stderr and "utf8_configs" not in bench.stderr


def test_labels_stay_as_typed_in_every_table(bench):
    labels = ["007", "1e3", "NA", "7", "1.0", "True", "-5", "-007", "=1+1", "-1e3", "'a"]
    in_a_file = [*labels[:8], "'=1+1", "'-1e3", "''a"]
    Path("path.csv").write_text("".join(f'"{label}","hub"\n' for label in labels))
    keys = ("dataset=file", "dataset.path=path.csv", "dataset.header=false", "pairs=path.csv", "length=2")
    assert bench.run(*keys, "algorithm=power") == 0
    assert truth([*keys, "out=out"]) == 0
    assert [row["source"] for row in csv.DictReader(bench.capsys.readouterr().out.splitlines())] == labels
    for path in (Path("out/queries.csv"), Path("out/truth.csv")):
        assert list(read_csv(path).source) == labels
        write_csv(read_csv(path), again := Path("again.csv"))
        for table in (path, again):
            assert [row["source"] for row in csv.DictReader(table.read_text().splitlines())] == in_a_file


@pytest.mark.parametrize(
    ("options", "resistance"),
    [
        (["dataset.mean=conductance"], 4 / 3),
        (["dataset.classes=classes.csv"], 20),
        (["dataset.classes={1:10,2:30}", "dataset.mean=conductance"], 15),
    ],
)
def test_a_raster_file_takes_mean_and_classes(bench, options, resistance):
    Path("land.asc").write_text("ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n")
    Path("classes.csv").write_text("1,10\n2,30\n")
    keys = ("dataset=file", "dataset.path=land.asc", "dataset.weights=resistance", "algorithm=solver", "queries=1")
    assert bench.run(*keys, *options, "truth=solver") == 0
    assert bench.queries().truth[0] == pytest.approx(resistance)
    Path("elsewhere").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("elsewhere")
        assert bench.run("verify=all", out="../out") == 0
