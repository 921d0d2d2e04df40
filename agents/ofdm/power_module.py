"""The power module: it alone knows the gains. It buys power, and sells rate to the users.

The role is Yang and Jordan's power allocation module (their Fig. 2). Each method, in a file of its
own, is a subclass that finds the prices and the allocation in its own way.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_process import FadingProcess
from ...model.channels.radio import Radio
from ...model.ofdm.rounding import Grants
from ...model.utilities.family import Utilities
from ...protocol.bidding import Bid
from ...protocol.messages import TINY, Answer
from ...protocol.ofdm import RateGrant
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent

Plan = TypeVar("Plan")


class PowerModuleConfig(AgentConfig):
    base_station: str
    users: list[str]
    snr: list[list[float]]
    fading: FadingProcess | None
    bandwidth: float
    links: list[str] = []
    """The cell's route through the backbone."""

    @property
    def routes(self) -> list[list[str]]:
        return [self.links] if self.links else []


@dataclass(frozen=True)
class Opening:
    """What the cell says before power has a price, from equal shares of everything."""

    power: float
    power_price: float
    load: float
    rate_price: float


def value_of_power(utilities: Utilities, radio: Radio, rate: Floats) -> float:
    """Σ_k x_k·U_k'(x_k)·(d ln x_k / dP), with the budget spread evenly over the subcarriers."""
    payment = rate * utilities.marginal(np.maximum(rate, utilities.tangent_rate))
    received = radio.snr * radio.power / radio.snr.shape[1]
    returns = (received / (1 + received)).sum(axis=1) / np.log1p(received).sum(axis=1)
    return float(payment @ returns / radio.power)


class PowerModule(PricingAgent[Load, Plan]):
    hears = {
        "base-station": ["price", "grant"],
        "link": ["price", "virtual-buffer"],
        "user": ["demand", "value-response"],
    }

    def __init__(self, config: PowerModuleConfig, context: Context) -> None:
        sellers = [config.base_station, *config.links]
        super().__init__(config.id, context, sellers, dict.fromkeys(config.users, 1))
        self.base_station, self.links = config.base_station, config.links
        self.gains = Gains(config.users, config.snr, config.fading)
        self.bandwidth = config.bandwidth
        self.conditions_changed()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self.gains.move_to(slot):
            self.conditions_changed()

    def radio(self, users: Iterable[str], prices: Mapping[str, Price]) -> Radio:
        budget = max(prices[self.base_station].supply, TINY)
        return Radio(self.gains.of(users), self.bandwidth, budget)

    def path_price(self, prices: Mapping[str, Price]) -> float:
        """q, the price of the cell's route."""
        return sum(prices[link].price or 0.0 for link in self.links)

    def narrowest(self, prices: Mapping[str, Price]) -> float:
        return min((prices[link].supply for link in self.links), default=np.inf)

    def headroom(self, prices: Mapping[str, Price], granted: Mapping[str, Any]) -> float:
        """How many times the cell's load its route carries."""
        ratios = (prices[link].supply / np.float64(granted[link].load) for link in self.links)
        return min(ratios, default=np.inf)

    def opening(self, utilities: Utilities, radio: Radio, prices: Mapping[str, Price]) -> Opening:
        """What the users would pay is split evenly between the radio and the links."""
        rate = np.minimum(radio.equal_rate(), self.narrowest(prices) / len(utilities))
        marginal = utilities.marginal(np.maximum(rate, utilities.tangent_rate))
        power_price = value_of_power(utilities, radio, rate) / (len(self.links) + 1)
        rate_price = float(np.median(marginal))
        return Opening(radio.power, bounded(power_price, TINY), rate.sum(), rate_price)

    def opening_rate_price(self, load: Load) -> float:
        """The radio's part of what a user would pay for its share."""
        return load.path_price / (len(self.links) + 1)

    def open(self, opening: Opening, prices: Mapping[str, Price]) -> list[Answer]:
        bid = self.bid(opening.power_price, opening.power, prices[self.base_station].step)
        radio_price = max(opening.rate_price - self.path_price(prices), 0)
        return [bid, *self.load_route(prices, opening.load, opening.load, radio_price)]

    def load_route(
        self,
        prices: Mapping[str, Price],
        rate: float,
        slope: float,
        radio_price: float,
        relative_excess: Mapping[str, float] | None = None,
    ) -> list[Demand]:
        """To its links the cell is one source, with the radio as one more hop."""
        whole_price, loads = bounded(radio_price + self.path_price(prices)), {}
        for link in self.links:
            offer = prices[link]
            price = whole_price / (len(self.links) + 1) if offer.price is None else offer.price
            loads[link] = Load(
                rate=bounded(rate),
                bid=bounded(float(rate) * price),
                slope=bounded(slope),
                path_price=whole_price,
                relative_excess=(relative_excess or {}).get(link),
                step=offer.step,
            )
        return [Demand(**self.envelope(), loads=loads)] if loads else []

    def quote_behind_route(
        self, rate_prices: Mapping[str, float], prices: Mapping[str, Price]
    ) -> list[Price]:
        """Each user is offered λ_k + q. A proximal term can make λ_k negative, but not the sum."""
        radio, path_price = self.radio(self.buyers, prices), self.path_price(prices)
        return self.quote(
            {user: max(price + path_price, path_price / 10) for user, price in rate_prices.items()},
            np.minimum(radio.equal_rate(), self.narrowest(prices) / len(self.buyers)),
            np.minimum(radio.ceiling(), self.narrowest(prices)),
        )

    def quote(self, price: Mapping[str, float], share: Floats, ceiling: Floats) -> list[Price]:
        """An offer to each buyer. One who has no price yet is asked for U' at its `share`."""
        return [
            Price(
                **self.envelope(),
                to=user,
                price=bounded(price[user]) if user in price else None,
                share=bounded(share[row]),
                supply=bounded(ceiling[row]),
            )
            for row, user in enumerate(self.buyers)
        ]

    def bid(self, power_price: float, power: float, step: int | None = None) -> Bid:
        price = bounded(power_price, TINY)
        return Bid(**self.envelope(), price=price, bid=bounded(price * power), step=step)

    def terms_at(
        self, radio: Radio, users: Sequence[str], rate_price: Floats, power_price: float
    ) -> LocalTerms:
        """The cell's term of the bound. Those who are not among `users` have a price of 0."""
        by_user = dict.fromkeys(self.buyers, 0.0) | dict(zip(users, rate_price, strict=True))
        terms = LocalTerms(radio.dual_value(rate_price, power_price))
        return terms.at(rate_price=list(by_user.values()), power_price=power_price)

    def grant(self, users: Iterable[str], price: Floats, grants: Grants) -> list[RateGrant]:
        """Those who are not among `users` get nothing."""
        nothing = {"price": 0, "rate": 0, "subcarriers": [], "share": [], "power": []}
        granted = {user: RateGrant(**self.envelope(), to=user, **nothing) for user in self.buyers}
        for row, user in enumerate(users):
            held = np.flatnonzero(grants.share[row] > 0)
            granted[user] = RateGrant(
                **self.envelope(),
                to=user,
                price=bounded(price[row]),
                rate=bounded(grants.rate[row]),
                subcarriers=held.tolist(),
                share=grants.share[row, held].tolist(),
                power=list(map(bounded, grants.power[row, held])),
            )
        return list(granted.values())


@dataclass(frozen=True)
class Iterate:
    """An allocation, and the prices λ and μ at which the dual function bounds the optimum."""

    radio: Radio
    rate_price: Floats
    power_price: float
    grants: Grants
    finished: bool


AnyIterate = TypeVar("AnyIterate", bound=Iterate)


class PaperPowerModule(PowerModule[AnyIterate]):
    """What Yang and Jordan's methods share: it bids μ·P_max, and grants the iterate as it is."""

    def answer(self, plan: AnyIterate) -> list[Bid]:
        return [self.bid(plan.power_price, plan.radio.power)]

    @np.errstate(all="ignore")
    def settle(self, plan: AnyIterate, granted: Mapping[str, Any]) -> LocalTerms:
        power_price = granted[self.base_station].price
        terms = self.terms_at(plan.radio, list(self.buyers), plan.rate_price, power_price)
        grants = self.grant(self.buyers, plan.rate_price, plan.grants)
        return replace(terms, grants=grants, finished=plan.finished)
