"""The default for `bidding`."""

import math

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import LONGEST_STEP, Totals, clipped


class NewtonRule:
    """The default for a base station: Newton steps within a trust region.

    Elastic demand is near linear in the water level, 1/price, and other demand near linear in
    logarithms. The region halves when the price overshoots, which makes kinks in demand safe.
    """

    def __init__(self) -> None:
        self._reach = LONGEST_STEP
        self._last_step = 0.0
        self._streak = 0

    def next_price(self, totals: Totals, supply: float) -> float:
        if totals.demand == 0:
            step = -2.0
        elif totals.elasticity > 1:
            step = -math.log1p((supply / totals.demand - 1) / totals.elasticity * (1 - 1e-15))
        else:
            step = totals.excess(supply) / totals.elasticity
        if step * self._last_step < 0:
            self._reach, self._streak = max(abs(self._last_step) / 2, 1e-15), 0
        elif (streak := self._streak + 1) > 1:
            self._reach = min(2 * self._reach, LONGEST_STEP)
        else:
            self._streak = streak
        self._last_step = clipped(step, self._reach)
        return bounded(totals.answered_price * math.exp(self._last_step), TINY)
