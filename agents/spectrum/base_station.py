"""The base station of `spectrum`: it prices its bands and its power, and knows nothing else."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.newton import PriceSearch
from ...protocol.control import Resource
from ...protocol.messages import HUGE, TINY
from ...protocol.spectrum import BandGrant, BandPrices, Usage
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.own_rule import OwnRule
from ..core.pricing_agent import PricingAgent
from ..core.totals import BestResponse, Totals

_NO_SMOOTHING = 1e-12


class BandStationConfig(AgentConfig):
    power: float
    bands: int
    buyers: dict[str, int]
    step: float | None
    """The first step of the paper's subgradient method. Without it, the default rule holds."""
    own_rule: OwnRule | None = None

    def build(self, context: Context) -> "BandStation":
        return BandStation(self, context)


@dataclass(frozen=True)
class _Orders:
    price: Floats
    demand: Floats
    replies: list[Usage]
    age: float


class BandStation(PricingAgent[Usage, _Orders]):
    hears = {"user": ["usage"]}

    def __init__(self, config: BandStationConfig, context: Context) -> None:
        super().__init__(config.id, context, (), config.buyers, config.power)
        self._bands, self._first_step = config.bands, config.step
        rule = config.own_rule
        self._own_rules = [rule.start() for _ in range(config.bands + 1)] if rule else []
        self._search: PriceSearch | None = None
        self._slot = self._iteration = 0

    def conditions_changed(self) -> None:
        self._iteration = 0
        if self._search:
            self._search.reheat()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if slot != self._slot:
            self._slot = slot
            self.conditions_changed()

    def offer(self, prices: Mapping[str, Any]) -> list[BandPrices]:
        search = self._search
        smoothed = search and not (self._first_step or self._own_rules)
        offer = BandPrices(
            **self.envelope(),
            price=search and search.price.tolist(),
            temperature=search.temperature if search and smoothed else _NO_SMOOTHING,
            share=1 / sum(self.buyers.values()),
            power=self.supply,
        )
        return [offer]

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Usage]) -> _Orders:
        replies, size = list(exchange.replies.values()), self._bands + 1
        amount = np.reshape([reply.amount for reply in replies], (-1, size))
        price = exchange.offers[0].price if exchange.offers else None
        if price is None:
            worth = np.reshape([reply.price for reply in replies], (-1, size))
            price = np.nan_to_num((worth * amount).sum(axis=0) / amount.sum(axis=0))
        age = sum(map(exchange.age, replies)) / max(len(replies), 1)
        return _Orders(np.clip(price, TINY, HUGE), amount.sum(axis=0), replies, age)

    @np.errstate(all="ignore")
    def learn(self, plan: _Orders) -> None:
        search, supply = self._search, self._stock()
        if not self.buyers:
            return
        if search is None:
            self._search = PriceSearch(plan.price)
        elif self._own_rules:
            markets = zip(self._own_rules, _totals(plan), supply.tolist(), strict=True)
            search.price = np.maximum(
                [rule(totals, stock) for rule, totals, stock in markets], TINY
            )
        elif self._first_step:
            self._iteration += 1
            step = self._first_step / np.sqrt(self._iteration) / (1 + plan.age)
            search.price = subgradient_step(search.price, plan.demand, supply, step)
        elif len(plan.replies) == len(self.buyers) and (present := _at_present(plan, search)):
            search.hear(*present, supply)

    @np.errstate(all="ignore")
    def settle(self, plan: _Orders, granted: Mapping[str, Any]) -> LocalTerms:
        supply, price = self._stock(), plan.price * bool(self.buyers)
        scale = np.fmin(supply / plan.demand, 1e100).tolist()
        demand = bounded(plan.demand[-1])
        return LocalTerms(
            bound=bounded(float(price @ supply)),
            resource=Resource(
                price=price[-1], supply=self.supply, demand=demand, band_prices=price[:-1].tolist()
            ),
            grants=[BandGrant(**self.envelope(), price=plan.price.tolist(), scale=scale)],
        )

    def _stock(self) -> Floats:
        return np.append(np.ones(self._bands), self.supply)


def subgradient_step(price: Floats, demand: Floats, supply: Floats, step: float) -> Floats:
    """Madan, Boyd and Lall's VI-A, on fractions of the supply, and never down to a price of 0."""
    moved = price + step * (np.minimum(demand / supply, 10) - 1) / supply
    return np.clip(np.maximum(moved, price / 10), TINY, HUGE)


def _totals(orders: _Orders) -> Iterator[Totals]:
    """For each band and for the power, as if the other prices stood still."""

    def wish(usage: Usage, at: int) -> BestResponse:
        price = max(usage.price[at], TINY)
        slope = max(usage.slope[at][at], 0) / price if usage.slope else 0
        return BestResponse(usage.amount[at], price, slope, orders.age)

    for at in range(len(orders.price)):
        yield Totals.of(wish(usage, at) for usage in orders.replies)


def _at_present(orders: _Orders, search: PriceSearch) -> tuple[Floats, Floats] | None:
    """Demand and slope at the present prices. Old replies are carried there along their slopes."""
    present = (search.price.tolist(), search.temperature)
    demand, slope = np.zeros_like(search.price), np.zeros((len(search.price),) * 2)
    for reply in orders.replies:
        amount, own = np.array(reply.amount), np.array(reply.slope)
        if reply.slope is None or ((reply.price, reply.temperature) != present and reply.steep):
            return None
        if reply.price != present[0]:
            rise = np.log(search.price / reply.price)
            growth = np.nan_to_num(np.exp(-own @ rise / (amount * reply.price)))
            amount, own = amount * growth, own * (growth * np.exp(rise))[:, None]
        demand, slope = demand + amount, slope + own
    return demand, slope
