"""Which of the arrays in a .npy, .npz or .mat file are the graph."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.messages import joined, option
from bisper.readers.objects.arrays import array_shape, row_edges
from bisper.readers.objects.frames import Frame, frame_edges
from bisper.readers.objects.matrices import matrix_edges
from bisper.readers.objects.rasters import array_edges
from bisper.readers.options import RASTER, Options
from bisper.readers.tables.names import find_name, named_ends, plain
from bisper.readers.weights import listed

_SHAPE_OF_NAME = {"edgeindex": "edge_index", "edges": "edges", "edgelist": "edges", "branch": "edges"} | dict.fromkeys(
    ("a", "w", "adj", "adjacency", "adjacencymatrix", "network", "matrix"), "matrix"
)
_WEIGHT_NAMES = ("weight", "weights", "edgeweight", "edgeweights", "resistance", "resistances", "conductance", "data")


def stored_edges(arrays: dict[str, Any], options: Options, kind: str, first_label: int = 0) -> Edges:
    """`--weight-column` may name the matrix, or a vector of weights beside the edges."""
    vectors = {name: np.ravel(array) for name, array in arrays.items() if _is_vector(array)}
    tables = {name: array for name, array in arrays.items() if array.ndim == 2 and name not in vectors}
    if len(arrays) == 1:
        tables, vectors = arrays, {}
    wanted = None if options.weight is None else next((name for name in arrays if name == options.weight), None)
    if wanted in tables:
        tables, options = {wanted: tables[wanted]}, replace(options, weight=None)
    if ends := _end_vectors(list(vectors), options):
        return _from_vectors(vectors, ends, options, kind)
    name = _choose(tables, list(arrays))
    array, hint = tables[name], _SHAPE_OF_NAME.get(plain(name.rpartition(".")[2]))
    if any(getattr(options, name) is not None for name in RASTER):
        options.require_only(RASTER, "a raster")
        return array_edges(array.toarray() if scipy.sparse.issparse(array) else array, None, options, f"{kind} raster")
    shape = options.format if options.format in ("edges", "matrix", "edge_index") else _shape(array, hint, options)
    if shape == "matrix" or scipy.sparse.issparse(array):
        options.require_only((), "a matrix")
        edges = matrix_edges(array, options, kind, first_label)
        if len(arrays) > 1 or first_label:
            edges.notes.append(f"the matrix {name!r} is read, with its nodes numbered from {first_label}")
        if options.format != "matrix" and not scipy.sparse.issparse(array) and array.all():
            edges.notes.append(
                Caution("the array has no zeros, but is read as a matrix; a raster needs ", option(neighbours=8))
            )
        return edges
    rows = array.T if shape == "edge_index" else array
    beside = {name: vector for name, vector in vectors.items() if len(vector) == len(rows)}
    if beside and rows.ndim == 2 and rows.shape[1] == 2:
        return _from_vectors({"source": rows[:, 0], "target": rows[:, 1]} | beside, ("source", "target"), options, kind)
    edges = row_edges(rows, None, replace(options, format="edges"))
    edges.format = f"{kind}, rows of edges"
    if others := [other for other in tables if other != name]:
        edges.notes.append((str if hint else Caution)(f"the array {name!r} is read, and not {listed(others)}"))
    return edges


def _is_vector(array: Any) -> bool:
    return not scipy.sparse.issparse(array) and array.ndim in (1, 2) and array.size == max(array.shape) > 0


def _end_vectors(names: list[str], options: Options) -> tuple[str, str] | None:
    if options.source is not None and all(find_name(str(end), names) for end in (options.source, options.target)):
        return str(options.source), str(options.target)
    if ends := named_ends(names):
        return names[ends[0]], names[ends[1]]
    return next((pair for pair in [("row", "col"), ("i", "j"), ("s", "t")] if set(pair) <= set(names)), None)


def _from_vectors(vectors: dict[str, np.ndarray], ends: tuple[str, str], options: Options, kind: str) -> Edges:
    names = list(vectors)
    length = len(vectors[names[find_name(ends[0], names)[0]]])
    columns = {name: vector for name, vector in vectors.items() if len(vector) == length}
    if options.weight is None and options.weights != "ignore":
        options = replace(options, weight=next((name for name in columns if plain(name) in _WEIGHT_NAMES), None))
    frame = Frame(list(columns), length, list(columns.values()).__getitem__)
    return frame_edges(frame, None, replace(options, source=ends[0], target=ends[1]), f"{kind}, vectors of edges")


def _choose(tables: dict[str, Any], all_names: list[str]) -> str:
    fitting = [name for name, array in tables.items() if len(set(array.shape)) == 1 or {2, 3} & set(array.shape)]
    hints = {name: _SHAPE_OF_NAME.get(plain(name.rpartition(".")[2])) for name in tables}
    named = [name for name, hint in hints.items() if hint == "edges" or (hint and name in fitting)]
    found = list(tables) if len(tables) == 1 else named or fitting
    if not found:
        raise BisperError(f"none of the arrays ({listed(all_names)}) is a square matrix or a list of edges. Save one")
    if len(found) > 1:
        choices = joined(option(weight=name) for name in found[:4])
        raise BisperError(f"any of the arrays {listed(found)} may be the graph. Choose one, as in " + choices)
    return found[0]


def _shape(array: Any, hint: str | None, options: Options) -> str:
    if scipy.sparse.issparse(array) or (hint == "matrix" and array.ndim == 2 and len(set(array.shape)) == 1):
        return "matrix"
    if hint == "edge_index" and array.ndim == 2 and len(array) == 2:
        return hint
    if options.columns and array.ndim == 2 and (len(array) > 2 or hint == "edges"):
        return "edges"
    if hint == "edges" and array.shape[1:] in ((2,), (3,)) and array.shape != (2, 3):
        return hint
    readings = array_shape(array)
    if array.shape == (2, 2) and readings == ["edges"] and np.array_equal(array, array.T):
        readings = ["matrix", "edges"]
    if len(readings) > 1:
        choices = joined(option(format=reading) for reading in readings)
        advice = ", or save a matrix with scipy.sparse.save_npz" if "matrix" in readings else ""
        raise BisperError(f"an array of shape {array.shape} can be read in two ways. Use " + choices + advice)
    return readings[0]
