"""A power allocation module: it alone knows the gains, buys power and sells rate.

The role is Yang and Jordan's (their Fig. 2). To backbone links, the whole cell is one source.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from ..model.arrays import Floats
from ..model.clearing import Clearing, Curves, Market
from ..model.radio import Radio
from ..protocol.messages import (
    TINY,
    Answer,
    Bid,
    Demand,
    Grant,
    Load,
    Price,
    RateGrant,
    Settlement,
    VirtualBuffer,
)
from .account import Account
from .agent import Briefing, Context, bounded
from .exchange import Exchange
from .trader import Trader


class PowerModuleBriefing(Briefing):
    agent: Literal["power-module"] = "power-module"
    base_station: str
    links: list[str]
    users: list[str]
    snr: list[list[float]]
    bandwidth: float
    temperature: float
    """How finely to clear the market, as a fraction of all payments."""

    @property
    def thinking_time(self) -> float:
        """Some hundred Newton steps, each on a matrix of users by users and one of all gains."""
        users, gains = len(self.users), sum(map(len, self.snr))
        return 100 * (users**3 / 3e10 + users**2 / 3e7 + users * gains / 1e10 + gains / 1e7)

    def build(self, context: Context) -> "PowerModule":
        return PowerModule(self, context)


@dataclass(frozen=True)
class _Schedule:
    """The cell's plan for the users that it can serve."""

    prices: Mapping[str, Price]
    users: list[str]
    radio: Radio
    rate_price: Floats
    power_price: float
    claim: Floats
    slope: float
    share: Floats
    power: Floats
    clearing: Clearing | None = None


class PowerModule(Trader[Load, _Schedule]):
    def __init__(self, briefing: PowerModuleBriefing, context: Context) -> None:
        suppliers = [briefing.base_station, *briefing.links]
        super().__init__(briefing.id, context, suppliers, dict.fromkeys(briefing.users, 1))
        self._base_station, self._links = briefing.base_station, briefing.links
        self._snr = np.array(briefing.snr).reshape(len(briefing.users), -1 if briefing.users else 1)
        self._rows = {user: row for row, user in enumerate(briefing.users)}
        self._bandwidth, self._temperature = briefing.bandwidth, briefing.temperature
        self.thinks_long = briefing.thinking_time > 0.2
        self._rate_prices: dict[str, float] = {}
        self._last: _Schedule | None = None

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        radio, toll = self._radio(list(self.customers), prices), self._toll(prices)
        narrowest = min((prices[link].supply for link in self._links), default=np.inf)
        shares = np.minimum(radio.equal_rate(), narrowest / len(self.customers))
        ceilings = np.minimum(radio.ceiling(), narrowest)
        return [
            Price(
                **self.envelope(),
                to=user,
                price=bounded(self._rate_prices[user] + toll)
                if user in self._rate_prices
                else None,
                share=bounded(share),
                supply=bounded(ceiling),
            )
            for user, share, ceiling in zip(self.customers, shares, ceilings, strict=True)
        ]

    def decide(self, exchange: Exchange[Load]) -> _Schedule:
        prices, replies = dict(exchange.prices), exchange.replies
        users = [
            user
            for user in self.customers
            if user in replies and replies[user].rate > 0 and self._snr[self._rows[user]].any()
        ]
        loads, clearing = [replies[user] for user in users], None
        curves = Curves(
            price=np.array([max(load.path_price, TINY) for load in loads]),
            rate=np.array([load.rate for load in loads]),
            elasticity=np.clip([load.slope / load.rate for load in loads], 0.01, 100),
        )
        radio = self._radio(users, prices)
        if users:
            market = Market(curves, [[]] * len(users), np.zeros(0), [radio], self._toll(prices))
            last = self._last
            near = last.clearing if last and last.users == users else None
            clearing = market.clear(self._temperature, near)
        if clearing is None:
            idle, nothing = self._radio([], prices), np.zeros(0)
            return _Schedule(prices, [], idle, nothing, TINY, nothing, 0, idle.snr, idle.snr)
        share, power = radio.assign(clearing.supplies[0])
        claim = np.minimum(clearing.demand, radio.rate(share, power))
        (rate_price,), (power_price,) = clearing.rate_prices, clearing.power_prices
        slope = float(claim @ curves.elasticity)
        return _Schedule(
            prices, users, radio, rate_price, power_price, claim, slope, share, power, clearing
        )

    def answer(self, plan: _Schedule) -> list[Answer]:
        """Bid what the power budget is worth to the cell, and tell the links its total rate."""
        price, step = bounded(plan.power_price, TINY), plan.prices[self._base_station].step
        bid = Bid(**self.envelope(), price=price, bid=bounded(price * plan.radio.power), step=step)
        rate, toll = float(plan.claim.sum()), self._toll(plan.prices)
        radio_price = float(plan.rate_price.min()) if plan.users else 0.0
        loads = {}
        for link in self._links:
            offer = plan.prices[link]
            opening = (radio_price + toll) / (len(self._links) + 1)
            loads[link] = Load(
                rate=bounded(rate),
                bid=bounded(rate * (opening if offer.price is None else offer.price)),
                slope=bounded(plan.slope),
                path_price=bounded(radio_price + toll),
                step=offer.step,
            )
        return [bid, Demand(**self.envelope(), loads=loads)] if loads else [bid]

    def learn(self, plan: _Schedule) -> None:
        self._last = plan
        self._rate_prices.update(zip(plan.users, plan.rate_price.tolist(), strict=True))

    @np.errstate(all="ignore")
    def settle(self, plan: _Schedule, granted: Mapping[str, Settlement]) -> Account:
        rate, toll = plan.radio.rate(plan.share, plan.power), self._toll(plan.prices)
        for link in self._links:
            load = cast(VirtualBuffer, granted[link]).load
            rate = np.fmin(rate, plan.claim * plan.prices[link].supply / load)
        nothing = {"price": 0, "rate": 0, "subcarriers": [], "share": [], "power": []}
        grants = {user: RateGrant(**self.envelope(), to=user, **nothing) for user in self.customers}
        for row, user in enumerate(plan.users):
            held = np.flatnonzero(plan.share[row])
            grants[user] = RateGrant(
                **self.envelope(),
                to=user,
                price=bounded(plan.rate_price[row] + toll),
                rate=bounded(rate[row]),
                subcarriers=held.tolist(),
                share=plan.share[row, held].tolist(),
                power=plan.power[row, held].tolist(),
            )
        power_price = cast(Grant, granted[self._base_station]).price
        return Account(plan.radio.profit(plan.rate_price, power_price), grants=[*grants.values()])

    def _radio(self, users: list[str], prices: Mapping[str, Price]) -> Radio:
        snr = self._snr[[self._rows[user] for user in users]]
        return Radio(snr, self._bandwidth, prices[self._base_station].supply)

    def _toll(self, prices: Mapping[str, Price]) -> float:
        """The price of the cell's path through the backbone."""
        return sum(prices[link].price or 0.0 for link in self._links)
