"""Moving price between the links of a route, which is the slow part of pricing links in series.

Two links of 1,000 and 1,001 carry the same flows. All of the price belongs on the first, but moving
it there changes no path price and so no load, and each link sees an error of only 0.05%. A buyer
sees both errors. From the virtual buffers it has each link's E = ln(y / c) at one set of prices,
in async mode too. It tells each link its relative excess:

    r_l = E_l - Σ_{k on the route} p_k·E_k / q

Since Σ p_l·r_l is 0, steps of p_l·r_l leave the path's price alone, and so can be long. Once for
each virtual buffer, with r the mean over its buyers and n its steps since the last, a link takes

    G ← (1 + √n)·G if r is nearly what it was, or else 1
    t = (G - 1)·n·r / e                     within ±T
    T ← T / 2 if t changed sign, or 1.2·T if it cut t short, up to 1
    p ← p·(1 + t)                           but at least p / 2
"""

import math
from collections.abc import Iterable

import numpy as np

from ...model.arrays import Floats
from ...model.routes import Routes
from ...protocol.messages import TINY
from ...protocol.pricing import Load
from ..core.totals import clipped
from .traffic import Traffic

_STEADY = 0.75
"""The least ratio of two errors that are nearly the same. With less, the gain grows on errors that
plain steps would remove, and upsets them. With more, it is reset by noise."""
_MOST_GAIN = 1e9
"""A larger gain parts capacities that are nearer to each other, and then amplifies rounding."""
_SHRINK, _GROW, _LEAST_LIMIT = 0.5, 1.2, 1e-3
"""Of the limit T. A harder shrink ends overshooting sooner, and slows the transfers that follow."""
_MOST_GIVEN_UP = 0.5
"""Giving up more empties a price sooner, but the other links may not take it up as fast."""


@np.errstate(all="ignore")
def relative_excess(routes: Routes, price: Floats, fullness: Floats, slope: Floats) -> Floats:
    """A buyer's r for each link, from y / c: the mean over its flows, weighted by their slopes."""
    excess = np.log(np.maximum(fullness, TINY))
    on_route = routes.path_sum(price * excess) / routes.path_sum(price)
    relative = excess - routes.link_sum(slope * on_route) / routes.link_sum(slope)
    return np.where(np.isfinite(relative), relative, 0)


def relative_error(traffic: Traffic) -> float | None:
    """A link's r / e. A buyer that states no r counts as 0, unless none does."""
    loads, totals = traffic.replies, traffic.totals
    stated = [y.slope * clipped(y.relative_excess) for y in loads if y.relative_excess is not None]
    return sum(stated) / _slope(loads) / totals.elasticity if stated else None


def _slope(loads: Iterable[Load]) -> float:
    return max(sum(y.slope for y in loads), TINY)


class Transfer:
    def __init__(self) -> None:
        self._gain = self._limit = self._factor = 1.0
        self._last_error = self._last_transfer = 0.0
        self._reported = self._steps = self._made_at = 0

    def __call__(self, error: float, traffic: Traffic) -> float:
        """The factor on the price that the replies answer, for the error r / e."""
        self._steps += 1
        if traffic.reported > self._reported:
            self._factor = 1 + self._next_transfer(error)
            self._reported, self._steps, self._made_at = traffic.reported, 0, traffic.step
            return self._factor
        # In async mode, replies to prices from before the transfer would undo their part of it.
        older = (y for y in traffic.replies if y.step is not None and y.step <= self._made_at)
        return self._factor ** (sum(y.slope for y in older) / _slope(traffic.replies))

    def _next_transfer(self, error: float) -> float:
        steady = self._last_error and _STEADY < error / self._last_error < 1 / _STEADY
        self._gain = min((1 + math.sqrt(self._steps)) * self._gain, _MOST_GAIN) if steady else 1.0
        transfer = (self._gain - 1) * self._steps * error
        if transfer * self._last_transfer < 0:
            self._limit = max(_SHRINK * self._limit, _LEAST_LIMIT)
        elif abs(transfer) > self._limit:
            self._limit = min(_GROW * self._limit, 1)
        self._last_error, self._last_transfer = error, transfer or self._last_transfer
        return max(clipped(transfer, self._limit), -_MOST_GIVEN_UP)
