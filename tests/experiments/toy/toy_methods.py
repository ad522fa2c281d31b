"""A user's own algorithm, which logs its queries and can be made slow or faulty without changing its cell's key."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bisper.algorithm import Answer
from bisper.deadline import checkpoint
from bisper.errors import BisperError


@dataclass(frozen=True)
class Noisy:
    eps: float = 0.1
    pause: float = 0.0

    def __post_init__(self):
        if not self.eps > 0:
            raise BisperError("eps must be positive")

    def prepare(self, graph):
        return Prepared(self, graph)


class Prepared:
    def __init__(self, parameters, graph):
        self.parameters = parameters
        adjacency = graph.adjacency().toarray()
        self.inverse = np.linalg.inv(np.diag(adjacency.sum(1)) - adjacency + 1 / len(adjacency))

    def query(self, s, t, seed):
        with Path(os.environ["TOY_LOG"]).open("a") as log:
            log.write(f"{seed}\n")
        if os.environ.get("TOY_FAILS_AT") == str(self.parameters.eps):
            raise ZeroDivisionError("the toy broke")
        end = time.monotonic() + self.parameters.pause
        while time.monotonic() < end:
            checkpoint()
            time.sleep(0.002)
        exact = self.inverse[s, s] + self.inverse[t, t] - 2 * self.inverse[s, t]
        return Answer(exact + self.parameters.eps * np.random.default_rng(seed).uniform(-1, 1), walk_steps=7)
