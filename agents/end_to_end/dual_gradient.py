"""Dual gradient descent on all three kinds of price: the method `paper`.

It joins Chiang and Bell's Algorithm 3 to Yang and Jordan's subproblems, with one step γ:

    d_f = argmax U_f(d) - (q_f + λ_f)·d             at each source and user; a source has no λ
    x, P = the cell's rates and power at λ and μ    Yang and Jordan's (15) and (16)
    p_l ← max(0, p_l + γ·(Σ_{f ∋ l} d_f - c_l))     at each link
    μ   ← max(0, μ + γ·(P - P_max))                 at each base station
    λ_k ← max(0, λ_k + γ·(d_k - x_k))               at each power module

The links' line is in agents/backbone/dual_gradient.py. In async mode, the replies' age damps γ.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.channels.radio import Radio
from ...model.ofdm.rounding import NO_GRANTS, Grants
from ...protocol.bidding import Bid
from ...protocol.messages import TINY, Answer
from ...protocol.ofdm import RateGrant
from ...protocol.pricing import Load, Price
from ..bidding.base_station import BaseStation, BaseStationConfig, Bids
from ..core.agent import Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..ofdm.implied_utility import implied_utilities
from ..ofdm.power_module import Opening, PowerModule, PowerModuleConfig

_MOST_OVER_BUDGET = 10.0
"""The most power on one subcarrier, which keeps the demand finite at μ = 0."""


def gradient_step(price: Any, step: float, demand: Any, supply: Any) -> Any:
    return np.maximum(price + step * (demand - supply), 0)


@np.errstate(all="ignore")
def best_powers(radio: Radio, rate_price: Floats, power_price: float) -> Floats:
    """(15) and (16)."""
    water_level = np.fmax(radio.rate_per_nat * rate_price[:, None] / power_price, 0)
    power = np.fmin(np.fmax(water_level - 1 / radio.snr, 0), _MOST_OVER_BUDGET * radio.power)
    rate = radio.rate_per_nat * np.log1p(radio.snr * power)
    owner = (rate_price[:, None] * rate - power_price * power).argmax(axis=0)
    return np.where(np.arange(len(power))[:, None] == owner, power, 0)


class GradientStationConfig(BaseStationConfig):
    step: float

    def build(self, context: Context) -> "GradientBaseStation":
        return GradientBaseStation(self, context)


class GradientBaseStation(BaseStation):
    def __init__(self, config: GradientStationConfig, context: Context) -> None:
        super().__init__(config, context)
        self._step = config.step

    def learn(self, plan: Bids) -> None:
        if self.price is None:
            self.price = plan.totals.opening_price
        elif self.buyers:
            step = self._step / self.context.damping(plan.totals.age)
            price = gradient_step(self.price, step, plan.totals.demand, self.supply)
            self.price = bounded(price, TINY)


class GradientModuleConfig(PowerModuleConfig):
    sharing: bool
    step: float

    def build(self, context: Context) -> "GradientPowerModule":
        return GradientPowerModule(self, context)


@dataclass(frozen=True)
class _Plan:
    prices: Mapping[str, Price]
    users: list[str]
    radio: Radio
    demand: Floats
    age: float
    rate_price: Floats
    opening: Opening | None = None
    iterate: Grants = NO_GRANTS


class GradientPowerModule(PowerModule[_Plan]):
    """An iterate gives each subcarrier to one user. A cell that shares grants their mean."""

    def __init__(self, config: GradientModuleConfig, context: Context) -> None:
        super().__init__(config, context)
        self._sharing, self._step = config.sharing, config.step
        self._rate_prices: dict[str, float] = {}

    def conditions_changed(self) -> None:
        self._averaged: list[str] = []
        self._iterates, self._mean = 0, NO_GRANTS

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        return self.quote_behind_route(self._rate_prices, prices)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> _Plan:
        prices, replies = dict(exchange.prices), exchange.replies
        users = [user for user in self.buyers if user in replies and self.gains.of([user]).any()]
        loads, radio = [replies[user] for user in users], self.radio(users, prices)
        demand = np.array([load.rate for load in loads])
        age = sum(map(exchange.age, loads)) / max(len(loads), 1)
        first = {u: self.opening_rate_price(replies[u]) for u in users}
        rate_price = np.array([self._rate_prices.get(user, first[user]) for user in users])
        plan = _Plan(prices, users, radio, demand, age, rate_price)
        if not users:
            return plan
        if (power_price := prices[self.base_station].price) is None:
            return replace(plan, opening=self.opening(implied_utilities(loads), radio, prices))
        return replace(
            plan, iterate=Grants.whole(radio, best_powers(radio, rate_price, power_price))
        )

    def answer(self, plan: _Plan) -> list[Answer]:
        if plan.opening:
            return self.open(plan.opening, plan.prices)
        offer, load = plan.prices[self.base_station], plan.demand.sum()
        price = bounded(offer.price or TINY, TINY)
        bid = bounded(price * plan.iterate.power.sum())
        route = self.load_route(plan.prices, load, load, min(plan.rate_price, default=0))
        return [Bid(**self.envelope(), price=price, bid=bid, step=offer.step), *route]

    def learn(self, plan: _Plan) -> None:
        price = plan.rate_price
        if plan.iterate is not NO_GRANTS:
            step = self._step / self.context.damping(plan.age)
            price = gradient_step(price, step, plan.demand, plan.iterate.rate)
            self._average(plan)
        self._rate_prices.update(zip(plan.users, map(bounded, price), strict=True))

    @np.errstate(all="ignore")
    def settle(self, plan: _Plan, granted: Mapping[str, Any]) -> LocalTerms:
        if plan.iterate is NO_GRANTS:
            return LocalTerms(0.0, grants=self.grant([], np.zeros(0), NO_GRANTS))
        radio, grants = plan.radio, self._grants(plan, self.headroom(plan.prices, granted))
        # The bound is at the best μ for these λ, so this term offsets the base station's.
        best, paid = radio.power_price(plan.rate_price) or TINY, granted[self.base_station].price
        terms = self.terms_at(radio, plan.users, plan.rate_price, best)
        return replace(terms, bound=terms.bound + (best - paid) * radio.power, grants=grants)

    @np.errstate(all="ignore")
    def allot(self, plan: _Plan) -> list[RateGrant]:
        return [] if plan.iterate is NO_GRANTS else self._grants(plan, 1.0)

    def _grants(self, plan: _Plan, headroom: float) -> list[RateGrant]:
        radio, averages = plan.radio, self._sharing and self._averaged == plan.users
        held = self._mean if averages else plan.iterate
        power = held.power / max(held.power.sum() / radio.power, 1)
        rate = np.fmin(radio.rate(held.share, power), plan.demand * headroom)
        price = plan.rate_price + self.path_price(plan.prices)
        return self.grant(plan.users, price, Grants(rate, held.share, power))

    def _average(self, plan: _Plan) -> None:
        """Iterate k has the weight k², so that the poor first ones fade."""
        if self._averaged != plan.users:
            self._averaged, self._iterates, self._mean = plan.users, 0, plan.iterate
        self._iterates += 1
        mean, new, weight = self._mean, plan.iterate, 3 / (self._iterates + 2)
        share = mean.share + weight * (new.share - mean.share)
        self._mean = replace(
            mean, share=share, power=mean.power + weight * (new.power - mean.power)
        )
