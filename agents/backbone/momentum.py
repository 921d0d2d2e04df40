"""The default for a link."""

import math

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import Totals, clipped


class MomentumRule:
    """The default for a link: price * (load / capacity)^(1 / elasticity), with momentum.

    The momentum grows as in Nesterov's method, and restarts when the load crosses the capacity.
    Stale replies damp it by their age.
    """

    _OVERSHOOT = 1.3
    _LONGEST_CARRY = 3.0

    def __init__(self, *, synchronous: bool) -> None:
        self._gain = self._most_gain = self._OVERSHOOT if synchronous else 1.0
        self._velocity = self._last_error = 0.0
        self._streak = 0

    def next_price(self, totals: Totals, capacity: float, cheapest_path: float) -> float:
        error = clipped(totals.excess(capacity) / totals.elasticity)
        crossed = error * self._last_error <= 0
        ringing = crossed and abs(error) > 0.9 * abs(self._last_error) > 0
        self._gain = (
            max(0.8 * self._gain, 0.3) if ringing else min(1.1 * self._gain, self._most_gain)
        )
        self._streak = 0 if crossed else self._streak + 1
        momentum = (self._streak / (self._streak + 2)) ** (1 + totals.age)
        carried = clipped(momentum * self._velocity, self._LONGEST_CARRY)
        self._velocity, self._last_error = self._gain * error + carried, error
        # A price that sank while the link was idle must not take as long to come back.
        floor = cheapest_path * min(max(error, 1e-18), 1)
        return bounded(max(totals.answered_price * math.exp(self._velocity), floor), TINY)
