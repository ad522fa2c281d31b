import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bisper
from bisper.cli import main

COMMAND = Path(sys.executable).with_name("bisper")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kite.csv").write_text('from,to\nZoë,007\n007,"Smith, J"\n"Smith, J",Zoë\n"Smith, J",7\nx,y\n', "utf-8")
    Path("pairs.csv").write_text("source;target\r\nZoë;7\r\n\r\n007;007\r\nx;7\r\nZoë;7\r\n", "utf-16")
    Path("path.txt").write_text("-1 0 2\n0 1 0.25\n1 2 1\n")


def run(capsys, line):
    status = main(line.split())
    out, err = capsys.readouterr()
    return status, list(csv.reader(out.splitlines())), err


def test_a_pairs_file_keeps_its_order_and_labels(capsys):
    status, rows, notes = run(capsys, "query kite.csv --pairs pairs.csv")
    assert status == 0
    assert rows[0] == ["source", "target", "resistance", "error_bound"]
    assert [row[:2] for row in rows[1:]] == [["Zoë", "7"], ["007", "007"], ["x", "7"], ["Zoë", "7"]]
    assert [float(row[2]) for row in rows[1:]] == pytest.approx([5 / 3, 0, float("inf"), 5 / 3])
    assert float(rows[1][2]) == bisper.resistance("kite.csv", "Zoë", "7").value
    assert "method solver; each error bound is certain" in notes


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("query path.txt -1 2", 5.5),
        ("query path.txt --eps 1e-9 -1 2", 5.5),
        ("query --method bisper path.txt -1 2 --seed 3 --threads 2", 5.5),
        ("query path.txt -1 2 --weights resistance", 3.25),
        ("query path.txt -1 2 --weights ignore --length 0", 2),
        ("query path.txt -1 2 --length auto --repeats sum", 5.5),
    ],
)
def test_options(capsys, line, value):
    status, rows, _ = run(capsys, line)
    assert status == 0
    assert float(rows[1][2]) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("query kite.csv Zoe 7", "'Zoe'"),
        ("query missing.txt 1 2", "missing.txt"),
        ("query kite.csv x", "two nodes"),
        ("query kite.csv x y --pairs pairs.csv", "two nodes"),
        ("query path.txt --pairs pairs.csv", "Zoë"),
        ("query missing.txt 1 2 --eps -1", "eps"),
        ("query kite.csv x y --length many", "length"),
        ("query path.txt 0 1 --method bisper_paper", "unweighted"),
        ("query - --pairs -", "standard input"),
        ("info .", "directory"),
    ],
)
def test_bad_input_gets_one_message(capsys, line, cause):
    status, rows, notes = run(capsys, line)
    assert (status, rows) == (2, [])
    assert cause in notes.splitlines()[-1]


def test_info(capsys):
    assert main(["info", "kite.csv"]) == 0
    facts = dict(line.split(": ", 1) for line in capsys.readouterr().out.splitlines())
    assert (facts["nodes"], facts["edges"], facts["components"], facts["bipartite"]) == ("6", "5", "2", "no")
    assert facts["degrees"] == "min 1, mean 1.67, max 3"


def test_help_imports_nothing_heavy():
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run([COMMAND, "query", "--help"], capture_output=True, text=True, env=environment, check=True)
    assert "--pairs" in done.stdout
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.slow
def test_only_a_first_run_says_that_it_compiles(tmp_path):
    options = {
        "input": "".join(f"{u} {u + 1}\n" for u in range(4999)),
        "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")},
    }
    first, second = (
        subprocess.run([COMMAND, "info", "-"], capture_output=True, text=True, check=True, **options) for _ in range(2)
    )
    assert "compiling" in first.stderr
    assert second.stderr == ""
    assert "nodes: 5000" in second.stdout


def test_a_small_graph_compiles_nothing(tmp_path):
    (tmp_path / "kite.csv").write_text("a,b,2\nb,c,1\nc,a,1\nc,d,0.5\n")
    (tmp_path / "pairs.csv").write_text("a,d\nb,b\n")
    calls = ["query kite.csv a d", "query kite.csv --pairs pairs.csv --eps 1e-9", "query kite.csv --edges"]
    calls += ["query kite.csv --from a", "measure kite.csv kirchhoff", "measure kite.csv closeness", "info kite.csv"]
    code = "import sys; from bisper.cli import main; sys.exit(max(main(call.split()) for call in sys.argv[1:]))"
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}}
    done = subprocess.run([sys.executable, "-c", code, *calls], capture_output=True, text=True, check=True, **options)
    assert "compiling" not in done.stderr
    assert float(done.stdout.splitlines()[1].split(",")[2]) == pytest.approx(2.6)
