"""How far a link or a source is from its own optimality conditions, as a fraction.

The gap is a sum of payments, in which a flow that pays little may be far off. These are not:

    overload        y / c - 1
    idle price      p / q·(1 - y / c)               for the cheapest path q through the link
    margin          |ln(U'(x) / q)| / α_min         which a proximal term leaves open
    imbalance       Σ_l p_l / q·|c_l - y_l| / (n_l·x)

The last is the part of its rate that a source would gain or lose if each link split its idle
capacity, or its overload, equally among its n flows. It guards a small flow beside large ones.
Loads can pass through balance on their way, so a source reports the larger of its last two.
The least price that a link ever states, `TINY`, counts as 0: its flows are sated.
"""

import numpy as np

from ...model.arrays import Floats
from ...model.routes import Routes
from ...model.utilities.family import Utilities
from ...protocol.messages import TINY
from .proximal_demand import ProximalDemand
from .traffic import Traffic

_PRICED_OUT = 1e-3
"""A flow that pays more than its marginal utility has a residual of its rate over this part of its
fair share, at most. A smaller part leaves it nearer to 0, some rounds later."""
_SMALLEST_FLOW = 1e-5
"""Below this part of its fair share, a flow's imbalance fades out. A smaller part pins down smaller
flows, and asks for more digits of every load."""


def link_residual(traffic: Traffic) -> float:
    """The overload or the idle price. An opening round's equal shares prove nothing."""
    if not traffic.offered_price:
        return float(traffic.totals.demand > 0)
    idle = 1 - traffic.totals.demand / traffic.capacity
    part_of_path = min((traffic.offered_price - TINY) / max(traffic.cheapest_path, TINY), 1)
    return max(-idle, idle * part_of_path, 0)


@np.errstate(all="ignore")
def margins(demand: ProximalDemand, rate: Floats, path_price: Floats, fair_share: Floats) -> Floats:
    distance = np.log(demand.utilities.marginal(rate) / path_price) / demand.least_alpha
    distance = np.maximum(distance, np.minimum(-distance, rate / fair_share / _PRICED_OUT))
    return np.where(demand.proximal_weight > 0, np.fmax(distance, 0), 0)


@np.errstate(all="ignore")
def imbalances(
    routes: Routes, price: Floats, fullness: Floats, share: Floats, rate: Floats, of: Utilities
) -> Floats:
    """`share` is c / n. A linear flow has none."""
    shift = routes.path_sum((price - TINY) * np.abs(1 - fullness) * share) / routes.path_sum(price)
    size = rate + _SMALLEST_FLOW * routes.path_min(share)
    return np.where(of.alpha_at(rate) > 0, np.fmax(shift / size * (rate / size), 0), 0)
