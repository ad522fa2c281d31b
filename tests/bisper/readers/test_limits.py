"""Input past a limit is refused before it costs time or memory, and no pickle is loaded."""

import pickle
import struct
from pathlib import Path

import numpy as np
import pytest

from bisper.errors import BisperError
from tests.bisper.readers.test_formats import saved, zipped

ENTITIES = '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
WORKBOOK = ["[Content_Types].xml", "xl/workbook.xml"]
MATLAB = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def cell(content, side=1):
    """A MATLAB cell array."""
    flags, shape = element(6, struct.pack("<II", 1, 0)), element(5, struct.pack("<ii", side, side))
    return element(14, flags + shape + element(1, b"A") + content)


def nested_cells(depth):
    return cell(nested_cells(depth - 1)) if depth else element(14, b"")


def vast_array():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    return saved(np.lib.format.write_array_header_1_0, header)


PAST_A_LIMIT = {
    "raster": ("ncols 1000000 / nrows 1000000 / 1 2", "more than the file can hold"),
    "array": (vast_array(), "more than the file holds"),
    "array in an archive": (zipped(vast_array(), ["a.npy"]), "more than the file holds"),
    "GraphML entities": (f"{ENTITIES}<graphml>&b;</graphml>", "entities"),
    "GEXF entities": (f"{ENTITIES}<gexf>&b;</gexf>".encode("utf-16"), "entities"),
    "GraphML nesting": ("<graphml>" + '<graph><node id="a">' * 5000, "nested"),
    "GML nesting": ("graph [ " + "a [ " * 5000 + "] " * 5001, "nested"),
    "MATLAB nesting": (MATLAB + nested_cells(100), "nested"),
    "MATLAB cells": (MATLAB + cell(b"", 20_000), "more cells than it holds"),
    "MATLAB element": (MATLAB + cell(element(99, b"")), "unknown kind"),
}


@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused(read, kind):
    content, message = PAST_A_LIMIT[kind]
    with pytest.raises(BisperError, match=message):
        read(content)


def test_workbooks_past_a_limit_are_refused(read):
    pytest.importorskip("openpyxl")
    with pytest.raises(BisperError, match="zip bomb"):
        read(zipped(bytes(2**23 + 1), WORKBOOK))
    with pytest.raises(BisperError, match="entities"):
        read(zipped(f"{ENTITIES}<workbook/>", WORKBOOK))


def test_no_pickle_is_loaded(read, tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "loaded",)

    array = np.array([[Marker(), Marker()]])
    sparse = saved(np.savez, format="csr", shape=(2, 2), data=array)
    for content in (pickle.dumps(array), saved(np.save, array), saved(np.savez, edges=array), sparse):
        with pytest.raises(BisperError, match="pickle"):
            read(content)
    assert not (tmp_path / "loaded").exists()
