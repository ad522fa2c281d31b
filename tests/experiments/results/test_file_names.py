from pathlib import Path

import plots


def test_files_of_one_name_are_told_apart_by_their_folders(bench):
    for folder, last in (("a", 2), ("b", 3)):
        Path(folder).mkdir()
        Path(folder, "g.txt").write_text(f"0 1\n1 2\n2 0\n{last - 1} 3\n")
        Path(folder, "p.txt").write_text(f"0 {last}\n")
    method = ("algorithm=noisy", "dataset=file")
    assert bench.run(*method, "dataset.path=a/g.txt", "pairs=a/p.txt") == 0
    assert bench.summary()[["dataset_title", "pairs_name"]].to_numpy().tolist() == [["g.txt", "p"]]
    assert bench.run("-m", *method, "dataset.path=a/g.txt,b/g.txt", "pairs=a/p.txt,b/p.txt") == 0
    expected = {(f"{graph}/g.txt", f"{pairs}/p.txt") for graph in "ab" for pairs in "ab"}
    results = plots.load("out")
    assert set(zip(results.summary.dataset_title, results.summary.pairs_name, strict=True)) == expected
    assert set(results.queries.pairs_name) == {"a/p.txt", "b/p.txt"}
    assert expected <= {tuple(line.split()[:2]) for line in bench.stdout.splitlines()}
