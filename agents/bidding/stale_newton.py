"""Newton's method on stale bids: the method `default` for a price of power in free mode.

The bids answer prices whose mean is μ̃. With s the Newton step of newton.py, at each tick:

    μ ← clip(μ̃·exp(s), μ̄·exp(-Δ), μ̄·exp(Δ))

The step starts from μ̃ and not from the last price, so no bid is acted on twice. The trust region
holds all the prices that are in flight, and moves once a round trip:

    d = ln(μ / μ̄),   μ̄ ← μ
    Δ ← |d_last| / 2        if d turns back, and is more than half as long
    Δ ← 2·Δ                 if neither d nor the move before it did so

Behind a backbone the links answer the same excess at the same time, so s is halved.
"""

import math

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import LONGEST_STEP, Totals, clipped
from .newton import newton_step

_ROUNDING = 1e-9
"""A move below this is no swing. With less, the region would shrink to nothing at the optimum."""


class StaleNewton:
    def __init__(self, price: float, *, in_series: bool) -> None:
        self._in_series, self._centre = in_series, price
        self._radius, self._last_move, self._steady = LONGEST_STEP, 0.0, False

    def __call__(self, totals: Totals, budget: float, *, round_trip_ended: bool) -> float:
        step = newton_step(totals, budget, in_series=self._in_series) / (1 + self._in_series)
        move = math.log(totals.answered_price) - math.log(self._centre) + step
        move = clipped(move, self._radius)
        price = bounded(self._centre * math.exp(move), TINY)
        if round_trip_ended:
            self._move_region(price, move)
        return price

    def _move_region(self, price: float, move: float) -> None:
        last = self._last_move
        if swings := move * last < 0 and abs(move) > abs(last) / 2 > _ROUNDING:
            self._radius = abs(last) / 2
        elif self._steady:
            self._radius = min(2 * self._radius, LONGEST_STEP)
        self._centre, self._last_move, self._steady = price, move, not swings
