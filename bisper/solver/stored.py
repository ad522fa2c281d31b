"""A factorization as named arrays for a file, and the checks that make such arrays safe for the kernels to follow."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bisper.building.graph_file import Attachment, LaterVersionError, require, require_symmetric
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.jit import kernel
from bisper.solver.direct.factor import Core, Factor, entries_of, positions
from bisper.solver.direct.fronts import Fronts
from bisper.solver.factorization import Factorization, Multifrontal
from bisper.solver.iterative.approximate_cholesky import ApproximateFactor
from bisper.solver.planning import Need

FORMAT_VERSION = 1
_FACTOR = dict(zip(Factor._fields, ("u4", "f8", "u8", "u8", "u4", "f8"), strict=True))
_CORE = dict(zip(Core._fields, ("u4", "u8", "u4", "f8"), strict=True))
_FRONTS = {"first": "i8", "parent": "i4", "starts": "i8"}


def to_attachment(factorization: Factorization, need: Need) -> Attachment:
    """What is quick to compute again, such as the elimination tree, is left out."""
    multifrontal = factorization.multifrontal
    core = multifrontal.core if multifrontal else factorization.core
    is_graph = len(core.nodes) == factorization.network.node_count
    parts: dict[str, Any] = {"factor": factorization.factor._asdict(), "core": {} if is_graph else core._asdict()}
    if multifrontal:
        parts["fronts"] = {name: getattr(multifrontal.fronts, name) for name in _FRONTS}
    if approximate := vars(factorization).get("approximate_factor"):
        parts["approximate"] = approximate.factor._replace(position=approximate.order)._asdict()
    facts = {
        "version": FORMAT_VERSION,
        "jacobi_iterations": factorization.jacobi_iterations,
        "may_approximate": bool(factorization.may_approximate),
        "need": [None if math.isinf(number) else number for number in need],
    }
    return Attachment(facts, {f"{p}.{n}": a for p, own in parts.items() for n, a in own.items() if a is not None})


def from_attachment(graph: Graph, attachment: Attachment, *, check: bool) -> tuple[Factorization, Need]:
    """Raise UnsoundError if `check` finds arrays that no factorization of this graph could have."""
    (facts, arrays), network, component = attachment, network_of(graph), component_of_node(graph)
    if facts["version"] != FORMAT_VERSION:
        raise LaterVersionError(f"its factorization has format version {facts['version']}, which needs a later release")
    factor, count = Factor(*_part(arrays, "factor", _FACTOR)), network.node_count
    core = (
        Core(*_part(arrays, "core", _CORE, optional="weights")) if "core.nodes" in arrays else Core.of_network(network)
    )
    sparse = count - len(core.nodes)
    if check:
        require(len(factor.inverse_pivots) == (count if "fronts.first" in arrays else sparse), "its factor's size")
        _check_factor(factor, count, is_by_position=True)
        _check_core(core, factor, count, is_in_order="fronts.first" not in arrays)
        if "core.nodes" in arrays:
            rows = core.offsets.view(np.int64), core.neighbours, core.weights
            require_symmetric(*rows, "its core's rows", exactly=False)
        require(len(factor.multipliers) or len(core.neighbours) or not len(network.neighbours), "its factor's size")
    if "fronts.first" in arrays:
        require(len(factor.multipliers) or not len(network.neighbours), "its factor's size")
        multifrontal = Multifrontal(core, _fronts(factor, core, *_part(arrays, "fronts", _FRONTS), check=check))
        factorization = Factorization(network, component, factor, Core.empty(), multifrontal)
    else:
        iterations, may_approximate = int(facts["jacobi_iterations"]), bool(facts["may_approximate"])
        require(not len(core.nodes) or 0 < iterations < 2**40 or (iterations == 0 and may_approximate), "its plan")
        factorization = Factorization(network, component, factor, core, None, iterations, may_approximate)
    if "approximate.position" in arrays:
        approximate = Factor(*_part(arrays, "approximate", _FACTOR))
        if check:
            require(len(approximate.inverse_pivots) == len(core.nodes), "its preconditioner's size")
            _check_factor(approximate, len(core.nodes), is_by_position=False)
        unplaced = approximate._replace(position=approximate.position[:0])
        vars(factorization)["approximate_factor"] = ApproximateFactor(approximate.position, unplaced)
    return factorization, Need(*(math.inf if number is None else float(number) for number in facts["need"]))


def _part(arrays: Mapping[str, np.ndarray], part: str, kinds: dict[str, str], optional: str = "") -> list[Any]:
    found = [arrays.get(f"{part}.{name}") for name in kinds]
    for array, (name, kind) in zip(found, kinds.items(), strict=True):
        require(name == optional if array is None else array.dtype == np.dtype(kind), f"the type of its {part}.{name}")
    return found


def _check_factor(factor: Factor, count: int, *, is_by_position: bool) -> None:
    columns, ends = len(factor.inverse_pivots), factor.ends
    require(
        len(factor.position) == count and factor.position.max(initial=0) < max(count, 1), "its order of elimination"
    )
    require(np.bincount(factor.position).max(initial=0) <= 1, "its order of elimination")
    require(len(ends) == columns + 1 and len(factor.firsts) == columns, "its factor's columns")
    require(
        ends[0] == 0 and (ends[1:] >= ends[:-1]).all() and ends[-1] == len(factor.multipliers), "its factor's columns"
    )
    most = np.uint64(len(factor.targets))
    require(((factor.firsts <= most) & (factor.firsts + np.diff(ends) <= most)).all(), "its factor's columns")
    require(not len(factor.targets) or factor.targets.max() < count, "its factor's rows")
    require(not is_by_position or _is_lower_triangular(factor), "its factor's rows")
    for values, limit in ((factor.inverse_pivots, np.inf), (factor.multipliers, 1.001)):
        require(values.min(initial=0) >= 0 and values.max(initial=0) < limit, "its factor's values")


def _check_core(core: Core, factor: Factor, count: int, *, is_in_order: bool) -> None:
    sparse = count - len(core.nodes)
    require(sparse >= 0 and core.nodes.max(initial=0) < count, "its core's nodes")
    places = factor.position[core.nodes]
    require(((places if is_in_order else np.sort(places)) == np.arange(sparse, count)).all(), "its core's nodes")
    require((factor.firsts[:sparse] == factor.ends[:sparse]).all(), "its factor's columns")
    require(len(core.offsets) == len(core.nodes) + 1, "its core's rows")


def _fronts(
    factor: Factor, core: Core, first: np.ndarray, parent: np.ndarray, starts: np.ndarray, *, check: bool
) -> Fronts:
    """The fronts' order and members are those of the factor's last columns."""
    sparse = len(factor.position) - len(core.nodes)
    filled, position = factor.ends.item(sparse), factor.position[core.nodes] - np.uint32(sparse)
    fronts = Fronts(positions(position), position, first, parent, starts, factor.targets[filled:] - np.uint32(sparse))
    if check:
        require(len(first) == len(starts) == len(parent) + 1 > 1, "its fronts")
        for pointers, last in ((first, len(position)), (starts, len(fronts.members))):
            require(
                pointers[0] == 0
                and (np.diff(pointers.clip(0, last + 1)) >= 0).all()
                and pointers[-1] == last
                and pointers.min() >= 0,
                "its fronts",
            )
        require(fronts.members.max(initial=0) < len(position), "its fronts' members")
        require(fronts.boundaries.min() >= 0 == fronts.boundaries[-1] and _is_postorder(parent), "its tree of fronts")
        ends, firsts = fronts.column_pointers()
        is_alike = (ends + np.uint64(filled) == factor.ends[sparse:]).all()
        require(is_alike and (firsts + np.uint64(filled) == factor.firsts[sparse:]).all(), "its fronts' columns")
    return fronts


@kernel
def _is_lower_triangular(factor: Factor) -> bool:
    for column in range(np.uint64(len(factor.inverse_pivots))):
        (entries, shift), least = entries_of(factor, column), np.uint32(2**32 - 1)
        for entry in entries:
            least = min(least, factor.targets[entry + shift])
        if least <= column:
            return False
    return True


@kernel
def _is_postorder(parent: np.ndarray) -> bool:
    """Whether each front finds all its children on top of the stack, and the last one leaves none behind."""
    stack, height = np.empty(len(parent), np.int64), 0
    for front in range(len(parent)):
        while height and parent[stack[height - 1]] == front:
            height -= 1
        stack[height], height = front, height + 1
    return height == 1
