"""The user's names for nodes: how one is found, however it is typed."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from bisper.errors import BisperError

# The only spelling of an integer that survives being stored as one. Python converts at most 4,300 digits.
PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,3999}")
NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?")
# 1.000 is left out: in much of the world it is a thousand.
_WRITTEN_AS_FLOAT = re.compile(r"(?!-?[0-9]{1,3}\.000$)-?(?:0|[1-9][0-9]{0,30})\.[0-9]{1,30}(?:[eE][-+]?[0-9]{1,2})?")
INT64 = range(-(2**63), 2**63)
MISSING = -1


class UnknownNodeError(BisperError):
    """A label that the graph does not have."""


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _as_integer(label: Any) -> int | None:
    """The integer that 7, 7.0, "7" or "7.0" stands for. "007" stands for none."""
    if isinstance(label, str):
        if PLAIN_INTEGER.fullmatch(label):
            return int(label)
        if not _WRITTEN_AS_FLOAT.fullmatch(label):
            return None
        return int(number) if (number := Decimal(label)) == number.to_integral_value() else None
    if is_integer(label) or (isinstance(label, Real) and not isinstance(label, bool) and float(label).is_integer()):
        return int(label)
    return None


def _typed(label: Any) -> Hashable:
    """What two ways of typing one label have in common."""
    text = label.strip() if isinstance(label, str) else label
    integer = _as_integer(text)
    return unicodedata.normalize("NFC", str(text)) if integer is None else integer


class LabelIndex:
    """Finds the rank of a label. Integer labels are searched in place, so a memory-mapped array stays on disk."""

    def __init__(self, labels: np.ndarray) -> None:
        self._labels = labels

    def ranks(self, wanted: Iterable[Any]) -> np.ndarray:
        """The rank of each label, or MISSING."""
        if self._labels.dtype.kind != "i":
            return np.array([self._look_up(label) for label in wanted], dtype=np.int64)
        if isinstance(wanted, np.ndarray) and wanted.dtype.kind == "i":
            return self._search(wanted.astype(np.int64))
        keys = [_typed(label) for label in wanted]
        valid = np.array([isinstance(key, int) and key in INT64 for key in keys], dtype=bool)
        integers = np.array([key if fits else 0 for key, fits in zip(keys, valid, strict=True)], dtype=np.int64)
        return np.where(valid, self._search(integers), MISSING)

    def unknown(self, label: Any) -> UnknownNodeError:
        """The error for a label that is missing, with the nearest thing that the graph does have."""
        label = label.item() if isinstance(label, np.generic) else label
        if self._labels.dtype.kind == "i":
            hint = f"its labels are integers between {self._labels[0]} and {self._labels[-1]}"
        elif similar := [known for known in self._labels if _loosely(known) == _loosely(label)]:
            hint = f"did you mean {similar[0]!r}?"
        else:
            hint = f"its labels look like {', '.join(map(repr, self._labels[:3].tolist()))}"
        return UnknownNodeError(f"the graph has no node {label!r}: {hint}")

    def _search(self, integers: np.ndarray) -> np.ndarray:
        ranks = np.minimum(np.searchsorted(self._labels, integers), len(self._labels) - 1)
        return np.where(self._labels[ranks] == integers, ranks, MISSING)

    def _look_up(self, label: Any) -> int:
        with suppress(KeyError, TypeError):
            return self._exact[label]
        if is_integer(label) and str(label) in self._exact:
            return self._exact[str(label)]
        rank = self._by_typed_form.get(_typed(label), MISSING)
        # Our own tables put an apostrophe before a label that a spreadsheet would run as a formula.
        is_guarded = rank == MISSING and isinstance(label, str) and label.startswith("'")
        return self._exact.get(label[1:], MISSING) if is_guarded else rank

    @cached_property
    def _exact(self) -> dict[Hashable, int]:
        return {label: rank for rank, label in enumerate(self._labels.tolist())}

    @cached_property
    def _by_typed_form(self) -> dict[Hashable, int]:
        found: dict[Hashable, int] = {}
        for rank, key in enumerate(map(_typed, self._labels.tolist())):
            found[key] = MISSING if key in found else rank
        return found


def _loosely(label: Any) -> str:
    """A label without its accents, case, punctuation and leading zeros."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(label)))).casefold().lstrip("0")
