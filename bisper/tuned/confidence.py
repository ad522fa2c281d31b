"""An error bound for a mean of bounded samples that holds at every sample count at once.

For y >= -1 and 0 <= bet < 1, exp(bet y - psi y^2) <= 1 + bet y, where psi = -log(1 - bet) - bet (Fan, Grama and Liu
2015). Let the samples Y_i be independent, not necessarily alike, and within b of centres m_i that depend on earlier
samples alone. Then exp(bet sum(Y_i - E Y_i) / b - psi sum((Y_i - m_i)^2) / b^2) is a supermartingale, and by Ville's
inequality it ever passes 1/p with probability at most p. The failure probability is shared between both signs and a
fixed list of bets, so stopping whenever the bound looks good costs nothing more.
"""

import math

_BETS = (0.95, 0.7, *(0.35 / 2**place for place in range(40)))


class ConfidenceSequence:
    def __init__(self, p_f: float) -> None:
        # The bets get 1/2, 1/8, 1/8, 1/16, 1/16, ... of p_f. The first serves where samples lie far inside their range.
        halvings = [1, *(3 + place // 2 for place in range(len(_BETS) - 1))]
        logs = [(count + 1) * math.log(2) - math.log(p_f) for count in halvings]
        self._lines = [(log / bet, (-math.log1p(-bet) - bet) / bet) for bet, log in zip(_BETS, logs, strict=True)]

    def deviation(self, bound: float, squares: float) -> float:
        """Bound the distance of a sum of samples in [-bound, bound] from its mean, given their sum of squares."""
        least = math.inf
        for fixed, slope in self._lines:
            if fixed * bound > least:
                break
            least = min(least, fixed * bound + slope * squares / bound)
        return least

    def count_needed(self, bound: float, square: float, tolerance: float) -> float:
        """Return the count at which deviation / count meets the tolerance, if the mean square is `square`."""
        least = math.inf
        for fixed, slope in self._lines:
            if fixed * bound > least * tolerance:
                break
            margin = tolerance - slope * square / bound
            if margin > 0:
                least = min(least, fixed * bound / margin)
        return least

    def count_elasticity(self, bound: float, square: float, tolerance: float) -> float:
        """Return d log(count needed) / d log(square)."""
        ratio = self.count_needed(bound, 1.5 * square, tolerance) / self.count_needed(bound, square / 1.5, tolerance)
        return math.log(ratio) / math.log(1.5**2)
