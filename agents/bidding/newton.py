"""Newton's method on the price of power, in a trust region: the method `default`.

The users demand the power D at the price μ, with the elasticity e = -d ln D / d ln μ. Elastic
demand is nearly linear in the water level 1/μ, and other demand is nearly linear in logarithms, so
the Newton step s on ln μ is taken in whichever fits:

    s = -ln(1 + (P_max/D - 1) / e)          if e > 1
    s = ln(D / P_max) / e                   otherwise
    Δ ← |s_last| / 2                        if s turns back
    Δ ← 2·Δ                                 if neither s nor the step before it turned back
    μ ← μ·exp(clip(s, -Δ, Δ))

Where demand has a kink, the halving makes this a bisection.

A cell behind a backbone pays its links too. Its e is small where μ is a small part of what it pays,
and grows with μ. So for e ≤ 1 the step is taken in μ itself on the way up, and is limited on the
way down:

    s ← ln(1 + s) if s > 0, and otherwise max(s, -3)
"""

import math

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import LONGEST_STEP, Totals, clipped

_IDLE_STEP = -2.0
"""s when nobody demands power. A longer one finds demand sooner, and overshoots it by more."""
_STEEPEST_FALL = -3.0
"""A steeper one finds spare power's price of 0 sooner, and has further to climb back."""


def newton_step(totals: Totals, budget: float, *, in_series: bool) -> float:
    """s."""
    if totals.demand == 0:
        return _IDLE_STEP
    if totals.elasticity > 1:
        return -math.log1p((budget / totals.demand - 1) / totals.elasticity * (1 - 1e-15))
    step = totals.excess(budget) / totals.elasticity
    if not in_series:
        return step
    return math.log1p(step) if step > 0 else max(step, _STEEPEST_FALL)


class Newton:
    def __init__(self, *, in_series: bool = False) -> None:
        self.in_series = in_series
        self._radius, self._last_step, self._steady = LONGEST_STEP, 0.0, False

    def __call__(self, totals: Totals, budget: float) -> float:
        step = newton_step(totals, budget, in_series=self.in_series)
        if turns_back := step * self._last_step < 0:
            self._radius = max(abs(self._last_step) / 2, 1e-15)
        elif self._steady:
            self._radius = min(2 * self._radius, LONGEST_STEP)
        self._last_step, self._steady = clipped(step, self._radius), not turns_back
        return bounded(totals.answered_price * math.exp(self._last_step), TINY)
