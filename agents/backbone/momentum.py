"""Scaled steps on the logarithm of a link's price, with momentum: the method `default`.

The load y answers the price p with the elasticity e = -d ln y / d ln q. Each link repeats:

    s = ln(y / c) / e                   the step that would just fill the link
    k ← k + 1, or 0 if s changed sign
    γ ← 0.8·γ if s changed sign and hardly shrank, or else 1.1·γ, within limits
    β = (k / (k + 2))^(1 + age)         as in Nesterov's method with restarts
    v ← γ·s + β·v
    p ← p·exp(v)

The age of the replies is 0 in sync mode. In async mode, p is the price that they answered.
"""

import math

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import clipped
from .traffic import Traffic

_LEAST_STEP, _OVER_RELAXATION = 0.3, 1.3
"""The limits of the step. A long one is faster where a link is a small part of its flows' path
prices, and oscillates where it is all of them. Async mode has stale replies, and stops at 1."""
_SHRINK, _GROW = 0.8, 1.1
"""Factors further from 1 adapt the step sooner, and let it settle less."""
_OSCILLATION = 0.9
"""A swing that keeps this much of its size shrinks the step. Less also slows converging runs."""
_MOST_MOMENTUM = 3.0
"""The limit of β·v. A larger one crosses orders of magnitude sooner, and overshoots by more."""


class Momentum:
    def __init__(self, *, synchronous: bool) -> None:
        self._step = self._most_step = _OVER_RELAXATION if synchronous else 1.0
        self._velocity = self._last_error = 0.0
        self._streak = 0

    def __call__(self, price: float, traffic: Traffic) -> float:
        totals = traffic.totals
        error = clipped(totals.excess(traffic.capacity) / totals.elasticity)
        crossed = error * self._last_error <= 0
        self._streak = 0 if crossed else self._streak + 1
        oscillates = crossed and abs(error) > _OSCILLATION * abs(self._last_error) > 0
        step = self._step * (_SHRINK if oscillates else _GROW)
        self._step = min(max(step, _LEAST_STEP), self._most_step)
        momentum = (self._streak / (self._streak + 2)) ** (1 + totals.age)
        self._velocity = self._step * error + clipped(momentum * self._velocity, _MOST_MOMENTUM)
        self._last_error = error
        # A price that sank while the link was idle must not take as long to come back.
        floor = traffic.cheapest_path * min(max(error, 1e-18), 1)
        return bounded(max(totals.answered_price * math.exp(self._velocity), floor), TINY)
