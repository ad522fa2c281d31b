"""The part of the results that is shown, and the method that it is about."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.resources import files

import pandas as pd

from bisper.errors import BisperError
from plots.results.folder import Results
from plots.results.paper import PRINTED, TUNED


def is_shipped(algorithm: str) -> bool:
    """Whether the project has a method of this name."""
    return f"{algorithm}.yaml" in {file.name for file in (files("conf") / "algorithm").iterdir()}


def selected(
    folders: Sequence[Results],
    *,
    methods: Sequence[str] | None = None,
    datasets: Sequence[str] | None = None,
    subject: str | None = None,
) -> list[Results]:
    """Apply the filters to each folder, and give all of them one subject. A folder may be left without cells."""
    if not folders:
        return []
    for kind, column, names in (("dataset", "dataset", datasets), ("method", "algorithm", methods)):
        if names is not None:
            names = [names] if isinstance(names, str) else names
            for name in names:
                require_known(kind, name, _distinct(folders, column))
            folders = [_only(results, column, names) for results in folders]
    algorithms = _distinct(folders, "algorithm")
    if not algorithms:
        raise BisperError(
            "the chosen methods have no results on the chosen datasets. Choose other methods or datasets."
        )
    if subject is not None:
        require_known("subject", subject, algorithms)
    preferred = [*(name for name in algorithms if not is_shipped(name)), *({TUNED} & {*algorithms}), PRINTED]
    chosen = subject or next((name for name in preferred if name in algorithms), algorithms[0])
    # Another's method that is the subject only for want of a better one is highlighted, and not called ours.
    is_ours = subject is not None or not is_shipped(chosen)
    return [_about(results, chosen, is_ours) for results in folders]


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        guess = f" Did you mean {close[0]}?" if close else ""
        raise BisperError(
            f"there is no {kind} {name!r} in the selected results.{guess} The choices are: {', '.join(known)}."
        )


def _distinct(folders: Sequence[Results], column: str) -> list[str]:
    return list(pd.concat([results.cells[column] for results in folders]).unique())


def _only(results: Results, column: str, names: Sequence[str]) -> Results:
    cells, left_out = (rows[rows[column].isin(names)] for rows in (results.cells, results.left_out))
    return replace(results, cells=cells, left_out=left_out)


def _about(results: Results, subject: str, is_ours: bool) -> Results:
    is_subject = results.cells["algorithm"] == subject
    cells = results.cells.assign(is_subject=is_subject, ours=is_subject & (results.cells["ours"] | is_ours))
    return replace(results, cells=cells, subject=subject)
