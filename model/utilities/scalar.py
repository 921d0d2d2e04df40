"""One flow's utility on plain numbers, for rules that are written one flow at a time."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from .family import Utilities


class ScalarUtility:
    """Everything includes the weight."""

    def __init__(self, utilities: Utilities, row: int) -> None:
        self._all, self._row = utilities, row
        self._weight, self._alpha = utilities.weight.item(row), utilities.alpha.item(row)
        self._is_alpha_fair = not (utilities.has_own or utilities.shift[row])
        self.weight = self._weight / (1 - self._alpha) if utilities.shift[row] < 0 else self._weight
        """As the scenario gives it. The family folds a sigmoid's exponent into its own."""

    def value(self, x: float) -> float:
        """U(x)."""
        return self._own.value(np.array([x], float)).item()

    def marginal(self, x: float) -> float:
        """U'(x), which may be infinite at 0."""
        if self._is_alpha_fair and x > 0:
            with suppress(OverflowError):
                return self._weight * float(x) ** -self._alpha
        return self._own.marginal(np.array([x], float)).item()

    def demand(self, price: float) -> float:
        """argmax U(x) - price·x, which may be infinite."""
        if price <= 0:
            return math.inf
        if self._is_alpha_fair and self._alpha == 1:
            return self._weight / price
        if not self._own.concave and price > self._own.tangent_slope.item():
            return 0.0
        return self._own.demand(np.array([price], float)).item()

    def prox(self, price: float, centre: float, rho: float) -> float:
        """argmax U(x) - price·x - ρ/2·(x - centre)², over x ≥ 0.

        That solves U'(x) = ρ·(x - b), with b = centre - price/ρ.
        """
        if rho <= 0:
            return self.demand(price)
        b, w = centre - price / rho, self._weight / rho
        if self._is_alpha_fair and self._alpha == 0:
            return max(b + w, 0.0)
        if self._is_alpha_fair and self._alpha == 1:
            root = math.hypot(b, 2 * math.sqrt(w))
            return (b + root) / 2 if b > 0 else 2 * w / (root - b)
        knee = self._own.inflection.item()
        best = self._stationary_point(b, rho, knee)
        if not knee:
            return best
        # Below its inflection a sigmoid is a parabola.
        curvature = rho - self.marginal(knee) / knee
        inner = min(max(rho * b / curvature, 0), knee) if curvature > 0 else 0.0
        return max(best, inner, key=lambda x: self.value(x) - rho * x * (x / 2 - b))

    def _stationary_point(self, b: float, rho: float, least: float) -> float:
        """By bisection on ln x, from `least` upwards."""
        low, high = least or 1e-150, 1e150
        while low < (middle := math.sqrt(low * high)) < high:
            if self.marginal(middle) > rho * (middle - b):
                low = middle
            else:
                high = middle
        return low if low > 1e-150 else 0.0

    @cached_property
    def _own(self) -> Utilities:
        return self._all[self._row : self._row + 1]
