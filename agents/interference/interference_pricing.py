"""The default method of `interference`: receivers price the interference that they suffer.

The prices are those of Huang, Berry and Honig, "Distributed Interference Compensation for Wireless
Networks". Link i takes its interference I_i and the others' prices π_j as given:

    C_i = Σ_j G_ji·π_j                          what a unit of its power costs the others
    c_i = max(C_i, π_i·I_i / P_max,i)           the same, with the price of its cap
    x_i = argmax U_i(x) - c_i·e^x·I_i / G_ii    its demand: a rate x takes that much power
    P̂_i = e^x_i·I_i / G_ii                      Foschini and Miljanic's power for it
    π̂_i = e^x_i·c_i / G_ii                      what a unit more of interference would cost it
    s_i = ln(e^x_i·C_i / G_ii / π_i)            by how much its own price is too low
    f_i = (min(ln P̂_i - s_i / 4, ln P_max,i) - ln P_i,  ln π̂_i - ln π_i)
    (ln P_i, ln π_i) ← (ln P_i, ln π_i) + 0.6·f_i

The residual f is 0 exactly at the optimum. U' is never evaluated at a measured rate, which may be
negative, so the step is stable however steep U' is. extrapolation.py makes it fast.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import wrightomega

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import clipped

LARGEST_LOG = 690
"""Of a price that the wire can carry."""
RELAXATION = 0.6
"""The part of the residual that a step takes. Larger is faster, but at 1 two links cycle."""
_BACK_OFF = 0.25
"""The factor on s. Without it a link never aims below a rate of 0, and a starved neighbour's price
climbs by hundreds of nats before it gets room. A larger one makes powers and prices ring."""


class Point(NamedTuple):
    """A link's power and price, or a change in them."""

    log_power: float
    log_price: float


class BestResponse(NamedTuple):
    rate: float
    rate_price: float
    """λ = c·P̂, which is U'(x) unless x is at its least."""
    residual: Point


@dataclass(frozen=True)
class Link:
    weight: float
    alpha: float
    min_rate: float
    log_cap: float

    def best_response(self, at: Point, gain: float, heard: float, cost: float) -> BestResponse:
        """`heard` is I, and `cost` is C."""
        log_gain, log_heard, log_cost = (math.log(bounded(x, TINY)) for x in (gain, heard, cost))
        log_full_cost = max(log_cost, at.log_price + log_heard - self.log_cap)
        rate = self._demand(log_full_cost + log_heard - log_gain)
        log_power = rate + log_heard - log_gain
        log_price = rate + log_full_cost - log_gain
        shortfall = rate + log_cost - log_gain - at.log_price
        aim = min(log_power - _BACK_OFF * shortfall, self.log_cap)
        residual = Point(aim - at.log_power, log_price - at.log_price)
        return BestResponse(rate, math.exp(min(log_full_cost + log_power, LARGEST_LOG)), residual)

    def opening_price(self, rate: float, heard: float) -> float:
        """ln π at the start. A rate below 1 counts as 1, since the first powers say little."""
        log_marginal = math.log(self.weight) - self.alpha * math.log(max(rate, 1))
        return clipped(log_marginal - math.log(heard), LARGEST_LOG)

    def _demand(self, log_unit_cost: float) -> float:
        """The x that maximises U(x) - unit cost·e^x. It solves x + α·ln x = ln(w / unit cost)."""
        rate = math.log(self.weight) - log_unit_cost
        if self.alpha > TINY**0.5:
            rate = self.alpha * float(wrightomega(rate / self.alpha - math.log(self.alpha)))
        return max(rate, self.min_rate)


def relaxed(at: Point, residual: Point) -> Point:
    """One step."""
    return Point(*(now + RELAXATION * step for now, step in zip(at, residual, strict=True)))
