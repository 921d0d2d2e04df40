"""The base station of `spectrum`: it prices its bands and its power, and knows nothing else.

Its prices move by model/spectrum/price_search.py, by dual_subgradient.py, or by a custom rule.
Its grant scales all demands to the supply, and its term of the dual bound is Σ_j ν_j + μ·P_max.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.price_search import PriceSearch, clearing_estimate
from ...protocol.control import Resource
from ...protocol.messages import HUGE, TINY
from ...protocol.spectrum import BandGrant, BandPrices, Usage
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.own_rule import OwnRule
from ..core.pricing_agent import PricingAgent
from ..core.totals import BestResponse, Totals
from .dual_subgradient import next_price

_NO_SMOOTHING = 1e-12
"""A temperature at which best responses are as good as exact."""
_COLDEST_AT_REST = 1e-6
"""A lower temperature leaves a smaller gap, and its rounding errors keep the prices moving."""


class BaseStationConfig(AgentConfig):
    power: float
    bands: int
    buyers: dict[str, int]
    accuracy: float
    """The temperature that the tolerance needs."""
    step: float | None
    """The first step of the paper's subgradient method. Without it, the default rule holds."""
    own_rule: OwnRule | None = None
    initial_price: float | None = None
    """Of the power, and of each band."""

    def build(self, context: Context) -> "BaseStation":
        is_default = not (self.step or self.own_rule)
        return (FreeBaseStation if context.clock and is_default else BaseStation)(self, context)


@dataclass(frozen=True)
class _Market:
    """The prices on offer, and the replies to them."""

    price: Floats
    demand: Floats
    replies: list[Usage]
    age: float
    """By how many updates the replies lag, on average."""


class BaseStation(PricingAgent[Usage, _Market]):
    hears = {"user": ["usage"]}

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config.id, context, (), config.buyers, config.power)
        self._bands, self._first_step = config.bands, config.step
        rule = config.own_rule
        self._own_rules = (
            [rule.start(context.clock) for _ in range(config.bands + 1)] if rule else []
        )
        self._coldest = (
            _COLDEST_AT_REST if context.clock else min(_COLDEST_AT_REST, config.accuracy)
        )
        self._search: PriceSearch | None = None
        if config.initial_price is not None:
            price = np.full(config.bands + 1, config.initial_price)
            self._search = PriceSearch(price, self._coldest)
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
    def decide(self, exchange: Exchange[Usage]) -> _Market:
        replies, size = list(exchange.replies.values()), self._bands + 1
        amount = np.reshape([reply.amount for reply in replies], (-1, size))
        price = exchange.offers[0].price if exchange.offers else None
        if price is None:
            marginal = np.reshape([reply.price for reply in replies], (-1, size))
            price = np.nan_to_num((marginal * amount).sum(axis=0) / amount.sum(axis=0))
        age = sum(map(exchange.age, replies)) / max(len(replies), 1)
        return _Market(np.clip(price, TINY, HUGE), amount.sum(axis=0), replies, age)

    @np.errstate(all="ignore")
    def learn(self, plan: _Market) -> None:
        if not self.buyers:
            return
        search, supply = self._search, self._supply_vector()
        if search is None:
            self._search = PriceSearch(plan.price, self._coldest)
        elif self._own_rules:
            buyers = sum(self.buyers.values())
            price = [
                rule(_totals(plan, at), supply.item(at), search.price.item(at), buyers=buyers)
                for at, rule in enumerate(self._own_rules)
            ]
            search.price = np.maximum(price, TINY)
        elif step := self._first_step:
            self._iteration += 1
            price, demand, damping = search.price, plan.demand, self.context.damping(plan.age)
            search.price = next_price(price, demand, supply, step, self._iteration, damping)
        elif len(plan.replies) == len(self.buyers) and (present := _extrapolate(plan, search)):
            search.update(*present, supply)

    @np.errstate(all="ignore")
    def settle(self, plan: _Market, granted: Mapping[str, Any]) -> LocalTerms:
        supply, price = self._supply_vector(), plan.price * bool(self.buyers)
        scale = np.fmin(supply / plan.demand, 1e100).tolist()
        estimate = _estimate(plan, supply)
        grant = BandGrant(
            **self.envelope(), price=plan.price.tolist(), scale=scale, estimate=estimate
        )
        demand, bands = bounded(plan.demand[-1]), price[:-1].tolist()
        power = Resource(price=price[-1], supply=self.supply, demand=demand, band_prices=bands)
        return LocalTerms(bounded(float(price @ supply)), resource=power, grants=[grant])

    def _supply_vector(self) -> Floats:
        return np.append(np.ones(self._bands), self.supply)


class FreeBaseStation(BaseStation):
    """For the default method in free mode.

    Smooth demand is extrapolated to the present prices, so it updates them at every tick. Steep
    demand cannot be, so it then updates them once a round trip.
    """

    def conditions_changed(self) -> None:
        self._search = self._search and PriceSearch(self._search.price, self._coldest)

    @np.errstate(all="ignore")
    def learn(self, plan: _Market) -> None:
        slopes = [reply.slope for reply in plan.replies]
        if self._search is None:
            self._search = PriceSearch(plan.price, self._coldest) if self.buyers else None
        elif not any(reply.steep for reply in plan.replies):
            super().learn(plan)
        elif self.round_trip_ended and None not in slopes:
            self._search.update(
                plan.demand, np.sum(np.array(slopes), axis=0), self._supply_vector()
            )


def _estimate(market: _Market, supply: Floats) -> list[float]:
    """Of the clearing prices. Without slopes, as in the opening round, it is the present ones."""
    slopes = [reply.slope for reply in market.replies if reply.slope]
    price = market.price
    if slopes:
        price = clearing_estimate(price, market.demand, np.sum(slopes, axis=0), supply)
    return np.clip(np.nan_to_num(price), TINY, HUGE).tolist()


def _totals(market: _Market, at: int) -> Totals:
    """What a custom rule sees of one band, or of the power, as if the other prices stood still."""

    def response(usage: Usage) -> BestResponse:
        price = max(usage.price[at], TINY)
        slope = max(usage.slope[at][at], 0) / price if usage.slope else 0
        return BestResponse(usage.amount[at], price, slope, market.age)

    return Totals.of(map(response, market.replies))


def _extrapolate(market: _Market, search: PriceSearch) -> tuple[Floats, Floats] | None:
    """Demand and slope at the present prices, or None if a steep user has yet to answer them.

    A reply d to older prices p' is extrapolated at constant elasticity, by its slope S:

        d_k ← d_k·exp(-Σ_l S_kl·ln(p_l / p'_l) / (p'_k·d_k))
    """
    present = (search.price.tolist(), search.temperature)
    demand, slope = np.zeros_like(search.price), np.zeros((len(search.price),) * 2)
    for reply in market.replies:
        amount, own = np.array(reply.amount), np.array(reply.slope)
        if reply.slope is None or ((reply.price, reply.temperature) != present and reply.steep):
            return None
        if reply.price != present[0]:
            rise = np.log(search.price / reply.price)
            growth = np.nan_to_num(np.exp(-own @ rise / (amount * reply.price)))
            amount, own = amount * growth, own * (growth * np.exp(rise))[:, None]
        demand, slope = demand + amount, slope + own
    return demand, slope
