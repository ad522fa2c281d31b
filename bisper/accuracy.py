"""How close to the truth an answer must be: absolutely, relatively, or to six digits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bisper.parameters import normalise, optional, positive, probability

_SIX_DIGITS = 1e-6


@dataclass(frozen=True)
class Accuracy:
    """With both `eps` and `rtol`, either suffices."""

    eps: float | None = None
    rtol: float | None = None
    default_cap: float = 1.0  # by default, a larger value gets no larger error than one of this size

    def __post_init__(self) -> None:
        normalise(self, eps=optional(positive), rtol=optional(probability))

    def __str__(self) -> str:
        given = [f"{name} = {value:g}" for name, value in (("eps", self.eps), ("rtol", self.rtol)) if value]
        return " or ".join(given) or "six digits"

    @property
    def is_default(self) -> bool:
        """The default is never refused for rounding: it takes the least bound that doubles allow."""
        return self.eps is None and self.rtol is None

    @property
    def name(self) -> str:
        """The parameter that advice is about."""
        return "rtol" if self.eps is None else "eps"

    @property
    def loosest(self) -> float:
        """That parameter must stay below this."""
        return 0.45 if self.name == "rtol" else math.inf

    def replaced_by(self, value: float) -> "Accuracy":
        return Accuracy(**{self.name: float(f"{value:.0e}")})

    def relative_by_default(self) -> "Accuracy":
        """Return this accuracy with six digits as its default at any size, which suits sums over all pairs."""
        return replace(self, default_cap=math.inf) if self.is_default else self

    @property
    def terms(self) -> tuple[float, float, float]:
        """The numbers (a, r, c) for which the goal is min(max(a, r * size), c). Kernels take it in this form."""
        if self.is_default:
            return 0.0, _SIX_DIGITS, _SIX_DIGITS * self.default_cap
        return self.eps or 0.0, self.rtol or 0.0, math.inf

    def goal(self, size: float) -> float:
        """The error bound to reach, for a resistance of at least `size`."""
        if self.is_default:
            return _SIX_DIGITS * min(size, self.default_cap)
        return max(self.eps or 0.0, (self.rtol or 0.0) * size)

    def goals(self, sizes: np.ndarray) -> np.ndarray:
        if self.is_default:
            return _SIX_DIGITS * np.minimum(sizes, self.default_cap)
        return np.maximum(self.eps or 0.0, self.rtol * sizes if self.rtol else np.zeros(sizes.shape))
