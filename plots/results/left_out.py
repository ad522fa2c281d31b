"""left_out.csv: the methods that a run did not plan on a graph, each with its reason."""

from pathlib import Path

import pandas as pd

from bisper.errors import BisperError
from bisper.system.storage import StorageError
from plots.results.tabular import read_csv, write_csv

FORMAT_VERSION = 1
LEFT_OUT = "left_out.csv"
COLUMNS = ["dataset", "dataset_title", "graph_hash", "algorithm", "algorithm_title", "cause"]


def no_rows() -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS)


def read_left_out(folder: Path) -> pd.DataFrame:
    if not (path := folder / LEFT_OUT).is_file():
        return no_rows()
    rows = read_csv(path)
    if not {"format_version", *COLUMNS} <= set(rows.columns) or (rows["format_version"] != FORMAT_VERSION).any():
        raise BisperError(f"{path} is not of format version {FORMAT_VERSION}. Upgrade bisper, or delete the file.")
    return rows[COLUMNS]


def write_left_out(rows: pd.DataFrame, folder: Path) -> list[Path]:
    """With no rows there is no file."""
    path = folder / LEFT_OUT
    if len(rows):
        write_csv(rows.assign(format_version=FORMAT_VERSION)[["format_version", *COLUMNS]], path)
        return [path]
    try:
        path.unlink(missing_ok=True)
    except OSError as cause:
        raise StorageError.at(path, cause) from cause
    return []
