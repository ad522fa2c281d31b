"""Puts labels in ascending order, and finds those that look like slips."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from bisper.building.sorting import dense_ranks
from bisper.errors import Caution
from bisper.graph.labels import INT64, NUMBER, PLAIN_INTEGER, is_integer

_NUMBER_AMONG_TEXTS = re.compile(rf"\0({NUMBER.pattern})(?=\0)")
_ONLY_PLAIN_INTEGERS = re.compile(rf"(?:(?:{PLAIN_INTEGER.pattern})\0)*+")


def rank_values(values: Sequence[Hashable]) -> tuple[np.ndarray, np.ndarray]:
    """Return distinct values in ascending order, and the rank of each. Values that do not compare keep their order."""
    if set(map(type, values)) == {str}:
        return _by_rank(values, ranks := dense_ranks(values)), ranks  # type: ignore[arg-type]
    order = list(range(len(values)))
    with suppress(TypeError):
        order = sorted(order, key=values.__getitem__)  # type: ignore[arg-type]
    return _label_array([values[place] for place in order]), np.argsort(order)


def rank_text(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return labels as a file spells them, in ascending order with numbers first, and the rank of each text.

    They are integers if all are plain ones. Texts that differ only in how an accent is encoded are one label.
    """
    joined = "\0".join([*texts, ""])
    if _ONLY_PLAIN_INTEGERS.fullmatch(joined):
        return np.unique(_label_array(list(map(int, texts))), return_inverse=True)
    is_composed = unicodedata.is_normalized("NFC", joined)
    composed = texts if is_composed else [unicodedata.normalize("NFC", text) for text in texts]
    ranks = dense_ranks(composed)
    labels = _by_rank(composed, ranks)
    if len(numbers := _numbers_in_order(labels)):
        order = np.concatenate((numbers, np.delete(np.arange(len(labels)), numbers)))
        labels, ranks = labels[order], np.argsort(order)[ranks]
    return _side_by_side(labels if is_composed else _by_rank(texts, ranks)), ranks


def _side_by_side(labels: np.ndarray) -> np.ndarray:
    """Return copies that lie in memory in this order, so that each later pass over them finds them in the cache."""
    copies = "\0".join(labels).split("\0")
    return np.fromiter(copies, dtype=object, count=len(labels)) if len(copies) == len(labels) else labels


def _by_rank(texts: Sequence[Hashable], ranks: np.ndarray) -> np.ndarray:
    labels = np.empty(ranks.max() + 1, dtype=object)
    labels[ranks] = np.fromiter(texts, dtype=object, count=len(texts))
    return labels


def _numbers_in_order(ascending: np.ndarray) -> np.ndarray:
    """Return the places of the texts that are numbers, by value."""
    start, stop = (bisect_left(ascending, mark) for mark in "+:")  # a number starts with one of +-.0123456789
    candidates = ascending[start:stop].tolist()
    numbers = _NUMBER_AMONG_TEXTS.findall("\0".join(["", *candidates, ""]))
    if not numbers:
        return np.empty(0, dtype=np.int64)
    places = start + np.flatnonzero(list(map(set(numbers).__contains__, candidates)))
    values = np.array(list(map(float, numbers)))
    if len(np.unique(values)) == len(values):
        return places[np.argsort(values)]
    return places[sorted(range(len(numbers)), key=lambda at: Decimal(numbers[at]))]


def _label_array(values: list) -> np.ndarray:
    if all(is_integer(value) and int(value) in INT64 for value in values):
        return np.array(values, dtype=np.int64)
    return np.fromiter(values, dtype=object, count=len(values))


def lookalike_notes(labels: np.ndarray) -> Iterator[str]:
    """Yield notes on labels that differ only in case, width, a final period, a blank at either end or type."""
    if labels.dtype != object:
        return
    listed = labels.tolist()
    try:
        joined, are_texts = "\0".join([*listed, ""]), True
    except TypeError:
        joined, are_texts = "\0".join([*map(str, listed), ""]), False
    plain = unicodedata.normalize("NFKC", joined).replace(".\0", "\0")
    if " " in plain:
        plain = plain.replace(" \0", "\0").replace("\0 ", "\0").removeprefix(" ")
    folded = plain.casefold()
    if are_texts and (joined == folded or (joined.isascii() and joined == plain.upper())):
        return
    keys = folded.split("\0")[:-1]
    if len(keys) == len(listed) and (count := len(keys) - len(set(keys))):
        first_with: dict[str, int] = {}
        at = next(at for at, key in enumerate(keys) if first_with.setdefault(key, at) != at)
        more = f", as are {count - 1:,} more such" if count > 1 else ""
        yield Caution(
            f"{listed[first_with[keys[at]]]!r} and {listed[at]!r} are different nodes{more}; "
            "if they are one, spell them alike"
        )
