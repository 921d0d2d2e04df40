"""How far a link or a source is from its own optimality conditions, as a fraction.

The gap is a sum of payments, in which a flow that pays little may be far off. These are not:

    overload        y / c - 1
    idle price      p / q·(1 - y / c)               for the cheapest path q through the link
    margin          |ln(U'(x) / q)| / α_min         which a proximal term leaves open
    imbalance       Σ_l p_l / q·|c_l - y_l| / (n_l·x)

The last is the part of its rate that a source would gain or lose if each link split its idle
capacity, or its overload, equally among its n flows. It guards a small flow beside large ones.
"""

import numpy as np

from ...model.arrays import Floats
from ...model.routes import Routes
from ...protocol.messages import TINY
from .traffic import Traffic

_PRICED_OUT = 1e-3
"""A flow that pays more than its marginal utility has a residual of its rate over this part of its
fair share, at most. A smaller part leaves it nearer to 0, some rounds later."""
_SMALLEST_FLOW = 1e-4
"""Below this part of its fair share, a flow's imbalance fades out. A smaller part pins down smaller
flows, and asks for more digits of every load."""
_SATED = 0.01
"""Below this elasticity an idle link's price fades out, since lowering it would not fill the link.
A larger one would also excuse flows with a large alpha."""


def link_residual(traffic: Traffic) -> float:
    """The overload or the idle price. An opening round's equal shares prove nothing."""
    if not traffic.offered_price:
        return float(traffic.totals.demand > 0)
    idle = 1 - traffic.totals.demand / traffic.capacity
    part_of_path = min(traffic.offered_price / max(traffic.cheapest_path, TINY), 1)
    return max(-idle, idle * part_of_path * min(traffic.totals.elasticity / _SATED, 1))


@np.errstate(all="ignore")
def margin(
    marginal: Floats, path_price: Floats, part_of_share: Floats, least_alpha: float
) -> Floats:
    distance = np.nan_to_num(np.log(marginal / path_price)) / least_alpha
    return np.maximum(distance, np.minimum(-distance, part_of_share / _PRICED_OUT))


@np.errstate(all="ignore")
def imbalance(
    routes: Routes, price: Floats, fullness: Floats, share: Floats, rate: Floats, alpha: Floats
) -> Floats:
    """`share` is c / n. A linear flow has none: its margin is what sets its price."""
    shift = routes.path_sum(price * np.abs(1 - fullness) * share) / routes.path_sum(price)
    size = rate + _SMALLEST_FLOW * routes.path_min(share)
    answers_price = np.where(alpha > 0, np.minimum(1 / alpha / _SATED, 1), 0)
    return np.nan_to_num(shift / size * (rate / size) * answers_price)
