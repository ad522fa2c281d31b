"""Parquet, through pyarrow. It is read as the frame that was saved, with its index."""

import io

from bisper.building.edges import Edges
from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError
from bisper.messages import option
from bisper.readers.objects.frames import as_frame, frame_edges
from bisper.readers.options import COLUMNS
from bisper.readers.registry import File, Format, Sign, library


def read(file: File) -> Edges:
    if file.options.format not in (None, "parquet", "edges", "matrix"):
        raise BisperError(
            "a Parquet file holds edges or a matrix. Leave out " + option(format=None) + ", or save the table as CSV"
        )
    with library("pyarrow.parquet", "Parquet") as parquet:
        stream = file.source.open()
        stored = parquet.ParquetFile(io.BytesIO(stream.read()) if file.source.layers else stream)
        require_memory_and_disk(0, stored.metadata.num_rows, weighted=True)
        frame = as_frame(stored.read(use_pandas_metadata=True, use_threads=False).to_pandas(), file.options)
    assert frame is not None
    return frame_edges(frame, None, file.options, "Parquet")


def claims(file: File) -> bool:
    return file.start.startswith(b"PAR1") and 0 in file.start


FORMAT = Format("parquet", read, Sign.MAGIC_BYTES, claims, COLUMNS, holds_tables=True)
