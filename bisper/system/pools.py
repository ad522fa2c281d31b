"""Workspaces that threads take in turn. Touching a new one for the first time costs more than a short query."""

from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Pool(Generic[Item]):
    """An item that is not given back, as after an interrupt, is dropped. So none is ever reused half written."""

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make = make
        self._idle: list[Item] = []

    def take(self) -> Item:
        try:
            return self._idle.pop()
        except IndexError:
            return self._make()

    def give_back(self, item: Item) -> None:
        self._idle.append(item)
