"""The jobs of Circuitscape's own test suite give its expected files."""

import csv
import shutil
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from bisper import circuitscape
from tests.bisper.solver.paths import counted_factorizations


def numbers_in(path):
    rows = [line.split() for line in Path(path).read_text().splitlines() if line.strip()]
    return np.array([row for row in rows if not row[0][0].isalpha()], float)


def difference(written, expected):
    """Return what is wrong with a written file, or None."""
    if not Path(written).exists():
        return "missing"
    found, truth = numbers_in(written), numbers_in(expected)
    if "branch" in written:
        found, truth = ({(min(u, v), max(u, v)): x for u, v, x in table} for table in (found, truth))
        found, truth = np.array([(found.get(key, 0), truth.get(key, 0)) for key in {*found, *truth}]).T
    if found.shape != truth.shape:
        return "shape"
    is_exact = np.isin(truth, (-1, -9999))
    if truth.ndim == 2 and not written.endswith(".asc"):
        is_exact[:, : 1 + ("3columns" in written)] = True
        is_exact[0] |= truth.shape[1] > 2 and written.endswith("resistances.out")
    tolerance = 1e-4 * np.abs(truth[~is_exact]).max(initial=0) or 1e-9
    return None if (np.abs(found - truth) <= np.where(is_exact, 0, tolerance)).all() else "values"


@pytest.mark.slow
def test_all_jobs_give_the_expected_files_from_one_factorization(shared, tmp_path, monkeypatch):
    pytest.importorskip("rasterio")
    monkeypatch.chdir(shutil.copytree(shared / "circuitscape", tmp_path / "suite", copy_function=shutil.copyfile))
    for folder in (Path(), *filter(Path.is_dir, Path().rglob("*"))):
        folder.chmod(0o700)
    jobs, faults = defaultdict(list), []
    for row in csv.DictReader(Path("cases.csv").read_text().splitlines()):
        jobs[row["ini"]].append((row["written_file"], row["expected_file"]))
    for job, files in jobs.items():
        with counted_factorizations() as factors:
            circuitscape.run(job)
        assert factors.call_count <= 1, job
        faults += [(written, fault) for written, expected in files if (fault := difference(written, expected))]
    assert len(jobs) == 36
    assert not faults
