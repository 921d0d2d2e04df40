"""What a power module plans at given prices, how far that is from rest, and what it can grant."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.channels.radio import Radio
from ...model.network.backhaul import PROXIMAL_WEIGHT
from ...model.network.priced_cell import PowerDemand
from ...model.network.smoothed_dual import Clearing
from ...model.ofdm.rounding import Grants, Rounding
from ...model.utilities.family import Utilities

_LEAST_ALPHA = 0.1
"""In a residual. A smaller one pins steeper demands down, and asks more of the prices."""


def has_steep_demand(utilities: Utilities) -> Flags:
    """Whose demand is too steep for a seller to follow."""
    return utilities.sigmoid | (utilities.alpha < PROXIMAL_WEIGHT)


@dataclass(frozen=True)
class CellPlan:
    users: list[str]
    radio: Radio
    utilities: Utilities
    sharing: bool
    path_price: float
    clearing: Clearing
    demand: PowerDemand

    @cached_property
    def requested(self) -> Floats:
        """The rates that the route is asked to carry: the demands, as far as the budget goes."""
        return self._rounding(self.radio.power).requested

    @property
    def rate_price(self) -> Floats:
        return self.clearing.rate_prices[0]

    @cached_property
    def radio_part(self) -> Floats:
        """λ / (λ + q): how much of each user's price is the radio's."""
        return self.rate_price / (self.rate_price + self.path_price)

    @cached_property
    @np.errstate(all="ignore")
    def power_imbalance(self) -> float:
        """The part of a rate that lacks power, or the part of the power that is idle but priced."""
        wanted = self._rounding(max(self.demand.power, self.radio.power)).requested
        shortfall = np.fmax(1 - self.requested / wanted, 0).max()
        idle = 1 - self.demand.power / self.radio.power
        return float(max(shortfall, idle * self.radio_part.max()))

    @cached_property
    @np.errstate(all="ignore")
    def residual(self) -> float:
        """By what fraction a user's rate may be off, for want of the right prices."""
        demand, clearing = self.demand, self.clearing
        excess = np.abs(np.log(np.float64(demand.power) / self.radio.power))
        power_error = np.fmin(excess / demand.elasticity, 1)
        power_error += abs(np.log(clearing.power_prices.item() / demand.price))
        route_error = np.abs(np.log(clearing.link_price / self.path_price)).sum()
        price_error = self.radio_part * power_error + (1 - self.radio_part) * route_error
        rate_error = price_error / np.maximum(self.utilities.alpha, _LEAST_ALPHA)
        return max(self.power_imbalance, float(rate_error.max()))

    @cached_property
    @np.errstate(all="ignore")
    def sensitivity(self) -> float:
        """How many times as fast as the load one user's rate may move with the path price."""
        elasticity = (1 - self.radio_part) / np.maximum(self.utilities.alpha, _LEAST_ALPHA)
        mean = self.requested @ (1 / np.maximum(self.utilities.alpha, _LEAST_ALPHA))
        return float(np.nan_to_num(elasticity.max() * self.requested.sum() / mean))

    @np.errstate(all="ignore")
    def grants(self, headroom: float, accuracy: float | None, start: Grants | None) -> Grants:
        """With the whole budget, for when the price of power has settled."""
        return self._rounding(self.radio.power).grants(
            headroom, accuracy, start and start.assignment
        )

    @np.errstate(all="ignore")
    def grants_as_bid(self, headroom: float) -> Grants:
        """With the power that it bid for, scaled down to the budget and to the route.

        So the rounding cannot make up for a wrong price.
        """
        radio, rounding = self.radio, self._rounding(max(self.demand.power, 1e-200))
        grants = rounding.grants(np.inf, None)
        power = grants.power / max(grants.power.sum() / radio.power, 1)
        rate = np.fmin(grants.rate, radio.rate(grants.share, power))
        carried = np.fmin(headroom * self.requested.sum() / rate.sum(), 1)
        return Grants(carried * rate, grants.share, power)

    def _rounding(self, power: float) -> Rounding:
        radio, clearing = replace(self.radio, power=power), self.clearing
        return Rounding(radio, self.utilities, self.sharing, clearing.supplies[0], clearing.demand)
