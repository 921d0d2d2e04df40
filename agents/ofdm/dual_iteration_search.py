"""Yang and Jordan's Dual Iteration Search (their Table 2).

A round is one pass of its outer loop. The inner loop is the base station's questions.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.channels.radio import Radio
from ...model.ofdm.rounding import Grants
from ...protocol.bidding import Bid
from ...protocol.messages import TINY
from ...protocol.ofdm import PowerQuestion, PowerResponse
from ...protocol.pricing import Load, Price
from ..bidding.base_station import BaseStation, BaseStationConfig
from ..core.agent import Context, bounded
from ..core.exchange import Exchange
from ..core.inner_loop import InnerLoopSteps
from ..core.local_terms import LocalTerms
from .power_module import RateSeller, RateSellerConfig

_PRECISION = 1e-4
_SHRINKING = 0.985


class DualSearchConfig(RateSellerConfig):
    step: float

    def build(self, context: Context) -> "DualSearch":
        return DualSearch(self, context)


@dataclass(frozen=True)
class _Iterate:
    radio: Radio
    rate_price: Floats
    power_price: float
    grants: Grants
    next_price: Floats
    floor: Floats
    finished: bool


class DualSearch(RateSeller[_Iterate]):
    is_told = {"base-station": ["power-question"]}

    def __init__(self, config: DualSearchConfig, context: Context) -> None:
        super().__init__(config, context)
        self._first_step = config.step
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._last: _Iterate | None = None
        self._iteration = 0

    def gains_changed(self) -> None:
        self._iteration = min(self._iteration, 1)

    @np.errstate(all="ignore")
    def respond(self, question: PowerQuestion) -> PowerResponse:
        radio = Radio(self.gains.of(self.buyers), self.bandwidth, np.inf)
        highest = radio.rate_per_nat * self._rate_price[:, None] * radio.snr
        power = self._allocate(radio, question.price).power.sum()
        return PowerResponse(
            **self.envelope(),
            turn=question.turn,
            power=bounded(power),
            highest_price=bounded(highest.max(initial=0)),
        )

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        """It opens with all that a user could get, whose worth is the lowest price."""
        radio = self.radio(list(self.buyers), prices)
        if self._last is None:
            return self.quote({}, radio.ceiling(), radio.ceiling())
        rate = self._allocate(radio, prices[self.base_station].price).rate
        return self.quote(
            dict(zip(self.buyers, self._rate_price, strict=True)), rate, radio.ceiling()
        )

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> _Iterate:
        radio, last = self.radio(list(self.buyers), exchange.prices), self._last
        loads = [exchange.replies[user] for user in self.buyers]
        power_price, price = exchange.prices[self.base_station].price, self._rate_price
        grants = self._allocate(radio, power_price)
        if last is None:
            floor = np.array([load.path_price for load in loads]) * radio.reachable
            return _Iterate(radio, price, TINY, grants, floor, floor, not loads)
        # Their (17), with a step that diminishes, and then (18).
        cap = np.array([load.tangent.price if load.tangent else np.inf for load in loads])
        shortfall = np.array([load.rate for load in loads]) - grants.rate
        step = self._first_step * _SHRINKING ** (self._iteration - 1)
        next_price = np.maximum(np.minimum(price + step * shortfall, cap), last.floor)
        finished = np.all(np.abs(next_price - price) <= _PRECISION * price) or (
            self._iteration > 1 and np.array_equal(grants.rate, last.grants.rate)
        )
        return _Iterate(
            radio, price, power_price or TINY, grants, next_price, last.floor, bool(finished)
        )

    def answer(self, plan: _Iterate) -> list[Bid]:
        return [self.bid(plan.power_price, plan.radio.power)]

    def learn(self, plan: _Iterate) -> None:
        self._last, self._iteration = plan, self._iteration + 1

    @np.errstate(all="ignore")
    def settle(self, plan: _Iterate, granted: Mapping[str, Any]) -> LocalTerms:
        return LocalTerms(
            plan.radio.dual_value(plan.rate_price, granted[self.base_station].price),
            grants=self.grant(list(self.buyers), plan.rate_price, plan.grants),
            finished=plan.finished,
        )

    @property
    def _rate_price(self) -> Floats:
        return self._last.next_price if self._last else np.zeros(len(self.buyers))

    @np.errstate(all="ignore")
    def _allocate(self, radio: Radio, power_price: float | None) -> Grants:
        """Their (15) and (16)."""
        profit, _, power = radio.water_fill(self._rate_price, power_price or np.inf)
        best = np.arange(len(power))[:, None] == (profit.argmax(axis=0) if len(power) else 0)
        power = np.nan_to_num(np.where(best, power, 0))
        return Grants.whole(radio, power / max(power.sum() / radio.power, 1))


_MOST_HALVINGS, _POWER_PRECISION = 200, 1e-6


class BisectingConfig(BaseStationConfig):
    def build(self, context: Context) -> "Bisecting":
        return Bisecting(self, context)


class Bisecting(BaseStation):
    """The network of Yang and Jordan's Dual Iteration Search, which has one power module."""

    hears = {"power-module": ["bid", "power-response"]}

    def inner_loop(self, prices: Mapping[str, Price]) -> InnerLoopSteps:
        """Their (19), until (20). It ends on the side where the power suffices."""
        (module,) = self.buyers
        responses = yield [PowerQuestion(**self.envelope(), to=module)]
        low, high = 0.0, responses[module].highest_price
        for _ in range(_MOST_HALVINGS):
            if high - low <= _POWER_PRECISION * high or high < 2 * TINY:
                break
            price = (low + high) / 2
            responses = yield [PowerQuestion(**self.envelope(), to=module, price=price)]
            low, high = (price, high) if responses[module].power > self.supply else (low, price)
        self.price = high or None
