"""The default power module: in every round it solves its whole cell.

    fit a utility to each user's demand and slope                   `implied_utility`
    find the λ and μ that minimise the cell's smoothed dual         model/network/smoothed_dual.py
    offer user k the price λ_k + q, and bid μ·P_max for the power
    round to whole subcarriers and admissions, and grant those      model/ofdm/rounding.py

q is the price of the cell's path through the backbone, to whose links the cell is one source.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.limits import MAX_ALPHA
from ...model.network.backhaul import PROXIMAL_WEIGHT, Backhaul
from ...model.network.smoothed_dual import Clearing, SmoothedDual
from ...model.ofdm.assignment import Assignment
from ...model.ofdm.rounding import NO_GRANTS, Grants, Rounding
from ...model.utilities.family import Utilities
from ...protocol.messages import TINY, Answer
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from .power_module import PowerModule, PowerModuleConfig

_STEADY = 0.01
"""The relative change in the rate that the route carries, up to which a local search's result is
kept. A larger one searches less often, and keeps a staler assignment."""


class CellSolveConfig(PowerModuleConfig):
    links: list[str]
    sharing: bool
    accuracy: float
    """The smoothing temperature at which to stop, as a fraction of all payments."""

    @property
    def thinking_time(self) -> float:
        """Some hundred Newton steps, each on a matrix of users by users and one of all gains."""
        users, gains = len(self.users), sum(map(len, self.snr))
        return 100 * (users**3 / 3e10 + users**2 / 3e7 + users * gains / 1e10 + gains / 1e7)

    def build(self, context: Context) -> "CellSolvePowerModule":
        return CellSolvePowerModule(self, context)


def implied_utility(load: Load) -> tuple[float, float, float]:
    """The weight, alpha and shift of the utility that would give this answer."""
    if tangent := load.tangent:
        alpha = tangent.rate / (tangent.rate + (tangent.slope or 0) + TINY)
        return tangent.price * (tangent.rate * (1 - alpha)) ** alpha, alpha, -alpha * tangent.rate
    alpha = min(load.rate / max(load.slope, TINY), MAX_ALPHA)
    alpha = 1.0 if abs(alpha - 1) < 1e-9 else alpha  # Next to 1, values lose all their digits.
    with np.errstate(all="ignore"):
        return max(load.path_price, TINY) * np.float64(load.rate) ** alpha, alpha, 0.0


@dataclass(frozen=True)
class _Cleared:
    users: list[str]
    clearing: Clearing
    rounding: Rounding
    backhaul: Backhaul | None


@dataclass(frozen=True)
class _Plan:
    prices: Mapping[str, Price]
    cleared: _Cleared | None = None


class CellSolvePowerModule(PowerModule[_Plan]):
    def __init__(self, config: CellSolveConfig, context: Context) -> None:
        super().__init__(config, context, *config.links)
        self._sharing, self._accuracy = config.sharing, config.accuracy
        self.thinks_long = config.thinking_time > 0.2
        self._rate_prices: dict[str, float] = {}
        self._last: _Cleared | None = None
        self._centre: float | None = None

    def conditions_changed(self) -> None:
        self._searched: Assignment | None = None
        self._carried = self._carried_at_search = np.nan

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        radio, path_price = self.radio(self.buyers, prices), self._path_price(prices)
        narrowest = min((prices[link].supply for link in self.links), default=np.inf)
        return self.quote(
            {user: price + path_price for user, price in self._rate_prices.items()},
            np.minimum(radio.equal_rate(), narrowest / len(self.buyers)),
            np.minimum(radio.ceiling(), narrowest),
        )

    def decide(self, exchange: Exchange[Load]) -> _Plan:
        prices, replies = dict(exchange.prices), exchange.replies
        heard = [user for user in self.buyers if user in replies and self.gains.of([user]).any()]
        users = [user for user in heard if replies[user].rate > 0 or replies[user].tangent]
        if not users:
            return _Plan(prices)
        utilities = Utilities.of(*np.array([implied_utility(replies[user]) for user in users]).T)
        radio, path_price, last = self.radio(users, prices), self._path_price(prices), self._last
        if backhaul := self._backhaul(prices, utilities):
            dual = SmoothedDual(utilities, [[0]] * len(users), backhaul, [radio])
        else:
            dual = SmoothedDual(utilities, [[]] * len(users), np.zeros(0), [radio], path_price)
        alike = last and last.users == users and bool(last.backhaul) == bool(backhaul)
        clearing = dual.clear(self._accuracy, last.clearing if last and alike else None)
        if clearing is None:
            return _Plan(prices)
        rounding = Rounding(radio, utilities, self._sharing, clearing.supplies[0], clearing.demand)
        return _Plan(prices, _Cleared(users, clearing, rounding, backhaul))

    @np.errstate(all="ignore")
    def answer(self, plan: _Plan) -> list[Answer]:
        """Bid μ·P_max for the power, and tell the links its total rate."""
        power, path_price = plan.prices[self.base_station], self._path_price(plan.prices)
        rate = slope = radio_price = power_price = 0.0
        if cleared := plan.cleared:
            requested, utilities = cleared.rounding.requested, cleared.rounding.utilities
            alpha = np.where(_has_steep_demand(utilities), PROXIMAL_WEIGHT, utilities.alpha)
            rate, slope = requested.sum(), requested @ (1 / alpha)
            radio_price = cleared.clearing.rate_prices[0].min()
            (power_price,) = cleared.clearing.power_prices
        loads = {}
        for link in self.links:
            offer = plan.prices[link]
            opening = (radio_price + path_price) / (len(self.links) + 1)
            loads[link] = Load(
                rate=bounded(rate),
                bid=bounded(float(rate) * float(opening if offer.price is None else offer.price)),
                slope=bounded(float(slope)),
                path_price=bounded(radio_price + path_price),
                step=offer.step,
            )
        bid = self.bid(power_price, power.supply, power.step)
        return [bid, Demand(**self.envelope(), loads=loads)] if loads else [bid]

    def learn(self, plan: _Plan) -> None:
        self._last = cleared = plan.cleared
        if cleared:
            rate_prices = cleared.clearing.rate_prices[0].tolist()
            self._rate_prices.update(zip(cleared.users, rate_prices, strict=True))
            load = cleared.rounding.requested.sum(keepdims=True)
            self._centre = cleared.backhaul.after(load).centre.item() if cleared.backhaul else None

    @np.errstate(all="ignore")
    def settle(self, plan: _Plan, granted: Mapping[str, Any]) -> LocalTerms:
        if (cleared := plan.cleared) is None:
            return LocalTerms(0.0, grants=self.grant([], np.zeros(0), NO_GRANTS))
        ratios = (plan.prices[link].supply / np.float64(granted[link].load) for link in self.links)
        grants, final = self._round(cleared.rounding, min(ratios, default=np.inf))
        (rate_price,) = cleared.clearing.rate_prices
        return LocalTerms(
            cleared.rounding.radio.dual_value(rate_price, granted[self.base_station].price),
            grants=self.grant(cleared.users, rate_price + self._path_price(plan.prices), grants),
            forgone=grants.forgone if final else 0.0,
        )

    def _round(self, rounding: Rounding, headroom: float) -> tuple[Grants, bool]:
        """The grants, and whether they are its best. While link prices move, it does not search."""
        carried = min(headroom, 2) * rounding.requested.sum()
        steady = not self.links or abs(carried / self._carried - 1) < _STEADY / 10
        self._carried, start = carried, self._searched
        alike = abs(carried / self._carried_at_search - 1) < _STEADY
        if start and alike and len(start.rate) == len(rounding.demand):
            return rounding.grants(headroom, self._accuracy, start), True
        grants = rounding.grants(headroom, self._accuracy if steady else None)
        if steady:
            self._searched, self._carried_at_search = grants.assignment, carried
        return grants, steady

    def _backhaul(self, prices: Mapping[str, Price], utilities: Utilities) -> Backhaul | None:
        if not (path_price := self._path_price(prices)) or not _has_steep_demand(utilities).any():
            return None
        share = max(min(prices[link].share for link in self.links), TINY)
        centre = share if self._centre is None else self._centre
        return Backhaul(*np.array([[path_price], [centre], [share]]))

    def _path_price(self, prices: Mapping[str, Price]) -> float:
        """The price of the cell's path through the backbone."""
        return sum(prices[link].price or 0.0 for link in self.links)


def _has_steep_demand(utilities: Utilities) -> np.ndarray:
    """Whose demand is too steep for a link to follow."""
    return utilities.sigmoid | (utilities.alpha < PROXIMAL_WEIGHT)
