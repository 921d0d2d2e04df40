"""A step from the price that was answered, however long ago: the method `default` in free mode.

Source s sent the rate x_s when this link's price was p_s, and has the elasticity e_s. At each tick:

    p̃ = Σ_s e_s·x_s·p_s / Σ_s e_s·x_s       the price that the load y answers
    e = Σ_s e_s·x_s / y
    p ← p̃·(y / c)^(1/e)

For log utilities that is p ← Σ_s x_s·p_s / c, the sources' payments over the capacity. The link's
own last price does not enter, so no reply is acted on twice, and delay slows the iteration without
upsetting it. Near the optimum, each source maps the errors in its links' log prices to their
deviations from their mean by price. That is a projection, whose gain is at most 1 at any delay.
"""

import math

from ...protocol.messages import TINY
from ..core.agent import bounded
from ..core.totals import clipped
from .traffic import Traffic


def step_from_answered_price(price: float, traffic: Traffic) -> float | None:
    totals = traffic.totals
    if not (totals.bid or traffic.cheapest_path):
        return None  # No multiple of 0 is a price.
    step = clipped(totals.excess(traffic.capacity) / totals.elasticity)
    return bounded(max(totals.answered_price * math.exp(step), traffic.least_price(step)), TINY)
