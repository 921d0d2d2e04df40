"""Scaled steps on the logarithm of a link's price, with momentum: the method `default`.

The load y answers the price p with the elasticity e = -d ln y / d ln q. Each link repeats:

    s = ln(y / c) / e                   the step that would just fill the link
    k ← k + 1, or 0 if s changed sign
    γ ← 0.8·γ if s changed sign and hardly shrank, or else 1.1·γ, within limits
    β = (k / (k + 2))^(1 + age)         as in Nesterov's method with restarts
    v ← γ·s + β·(v + s - s_last)
    p ← p·exp(v)·(1 + t)                t is the transfer between links of transfer.py

The age of the replies is 0 in sync mode. In async mode, p is the price that they answered.
"""

import math

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import clipped
from .traffic import Traffic
from .transfer import Transfer, relative_error

_LEAST_STEP = 0.3
"""A lower limit of the step calms a demand that is steeper than it says, and is slower."""
_SHRINK, _GROW = 0.8, 1.1
"""Factors further from 1 adapt the step sooner, and let it settle less."""
_OSCILLATION = 0.9
"""A swing that keeps this much of its size shrinks the step. Less also slows converging runs."""
_MOST_MOMENTUM = 3.0
"""A larger limit crosses orders of magnitude sooner, and overshoots by more."""


class Momentum:
    def __init__(self) -> None:
        self._step, self._transfer = 1.0, Transfer()
        self._velocity = self._last_error = 0.0
        self._streak = 0

    def __call__(self, price: float, traffic: Traffic) -> float:
        totals = traffic.totals
        error = clipped(totals.excess(traffic.capacity) / totals.elasticity)
        crossed = error * self._last_error <= 0
        self._streak = 0 if crossed else self._streak + 1
        oscillates = crossed and abs(error) > _OSCILLATION * abs(self._last_error) > 0
        step = self._step * (_SHRINK if oscillates else _GROW)
        self._step = min(max(step, _LEAST_STEP), 1)
        momentum = (self._streak / (self._streak + 2)) ** (1 + totals.age)
        carried = momentum * (self._velocity + error - self._last_error)
        self._velocity = self._step * error + clipped(carried, _MOST_MOMENTUM)
        self._last_error = error
        price = totals.answered_price * math.exp(self._velocity)
        if (relative := relative_error(traffic)) is not None:
            price *= self._transfer(relative, traffic)
            error = min(error, relative)
        return bounded(max(price, traffic.least_price(error)), TINY)
