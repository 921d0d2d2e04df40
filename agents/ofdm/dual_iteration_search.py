"""Dual Iteration Search (DIS), which is `--method paper`.

Yang and Jordan, "Downlink User Selection and Resource Allocation for Semi-Elastic Flows in an OFDM
Cell", Table 2. From the lowest rate prices λ, and with one pass of the outer loop a round:

    repeat
        repeat
            allocate powers and subcarriers at λ and μ      (15), (16)  `allocate`
            bisect the power price μ                        (19)        `BisectingBaseStation`
        until μ stands still                                (20)
        each user demands d_k = argmax U_k(d) - λ_k·d       (11)        user.py
        move λ by the excess of the demand over the rate    (17)        `next_rate_price`
    until λ or the rates stand still                        (18)        `stands_still`

Each equation is written out above its code.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats
from ...model.channels.radio import Radio
from ...model.ofdm.rounding import Grants
from ...model.utilities.family import Utilities
from ...protocol.messages import TINY
from ...protocol.ofdm import PowerQuestion, PowerResponse
from ...protocol.pricing import Load, Price
from ..bidding.base_station import BaseStation, BaseStationConfig
from ..core.agent import Context, bounded
from ..core.exchange import Exchange
from ..core.inner_loop import InnerLoopSteps
from .power_module import Iterate, PaperPowerModule, PowerModuleConfig

_FIRST_STEP = 0.1
"""See `default_step`. A larger one moves the prices faster, and overshoots more."""
_STEP_DECAY = 0.985
"""A smaller one ends an oscillation sooner, but may freeze the prices short of the optimum."""
_RATE_PRICE_TOLERANCE = 1e-4
"""δ of (18). A smaller one takes more rounds."""
_POWER_PRICE_TOLERANCE = 1e-6
"""ε of (20). A smaller one leaves less power unused, and takes more questions a round."""
_MOST_BISECTIONS = 200
"""It ends the search where the power suffices at every price, so that (20) never holds."""


@np.errstate(all="ignore")
def allocate(radio: Radio, rate_price: Floats, power_price: float | None) -> Grants:
    """The power module's best response to λ and μ, scaled down if it exceeds the budget.

        P_kn = max(0, B·λ_k / (μ·ln 2) - 1 / g_kn)                              (15)
        Φ_kn = λ_k·B·log2(1 + g_kn·P_kn) - μ·P_kn
        subcarrier n goes to the user k with the most Φ_kn                      (16)

    Every method shares the first two lines, which are `Radio.water_fill`.
    """
    surplus, _, power = radio.water_fill(rate_price, power_price or np.inf)  # (15)
    owner = surplus.argmax(axis=0) if len(surplus) else 0  # (16)
    power = np.nan_to_num(np.where(np.arange(len(power))[:, None] == owner, power, 0))
    return Grants.whole(radio, power / max(power.sum() / radio.power, 1))


def next_rate_price(
    price: Floats, step: float, demand: Floats, rate: Floats, highest: Floats, lowest: Floats
) -> Floats:
    """A projected subgradient step on the rate prices.

        λ_k ← max(min(λ_k + γ·(d_k - x_k), λ_max,k), λ_min,k)                   (17)

    λ_max,k is the user's tangent slope, and λ_min,k is U_k' at a rate that it cannot exceed.
    """
    return np.maximum(np.minimum(price + step * (demand - rate), highest), lowest)


def stands_still(price: Floats, next_price: Floats, rate: Floats, last_rate: Floats | None) -> bool:
    """|λ_k(next) - λ_k| ≤ δ·λ_k for all k, or x_k = x_k(last) for all k        (18)"""
    prices_still = np.all(np.abs(next_price - price) <= _RATE_PRICE_TOLERANCE * price)
    return bool(prices_still or (last_rate is not None and np.array_equal(rate, last_rate)))


def default_step(radio: Radio, utilities: Utilities) -> float:
    """The first γ, which the paper leaves open: 0.1·U'(x) / x, at a typical user's fair rate x."""
    best = replace(radio, snr=radio.snr.max(axis=0, keepdims=True))
    rate = best.equal_rate() / len(utilities) + utilities.tangent_rate
    return _FIRST_STEP * float(np.median(utilities.marginal(rate) / rate)) if rate.all() else 1.0


class BisectingConfig(BaseStationConfig):
    def build(self, context: Context) -> "BisectingBaseStation":
        return BisectingBaseStation(self, context)


class BisectingBaseStation(BaseStation):
    """The paper's "network". It has one buyer, the power module."""

    hears = {"power-module": ["bid", "power-response"]}

    def inner_loop(self, prices: Mapping[str, Price]) -> InnerLoopSteps:
        """From low = 0, and the price `high` above which (15) buys no power:

            μ = (low + high) / 2
            low ← μ if Σ_kn P_kn > P_max, and otherwise high ← μ                (19)
            until high - low ≤ ε·high                                           (20)

        It ends at `high`, where the power suffices.
        """
        (module,) = self.buyers
        responses = yield [PowerQuestion(**self.envelope(), to=module)]
        low, high = 0.0, responses[module].highest_price
        for _ in range(_MOST_BISECTIONS):
            if high - low <= _POWER_PRICE_TOLERANCE * high or high < 2 * TINY:
                break
            price = (low + high) / 2
            responses = yield [PowerQuestion(**self.envelope(), to=module, price=price)]
            low, high = (price, high) if responses[module].power > self.supply else (low, price)
        self.price = high or None


class DualSearchConfig(PowerModuleConfig):
    step: float

    def build(self, context: Context) -> "DualSearchPowerModule":
        return DualSearchPowerModule(self, context)


@dataclass(frozen=True)
class _Update(Iterate):
    next_price: Floats
    lowest_price: Floats


class DualSearchPowerModule(PaperPowerModule[_Update]):
    is_told = {"base-station": ["power-question"]}

    def __init__(self, config: DualSearchConfig, context: Context) -> None:
        super().__init__(config, context)
        self._first_step = config.step

    def conditions_changed(self) -> None:
        self._last: _Update | None = None
        self._rate_price, self._iteration = np.zeros(len(self.buyers)), 0

    def enter_slot(self, slot: int, kept: int | None) -> None:
        """New gains keep the prices, and restore the first step."""
        if self.gains.move_to(slot):
            self._iteration = min(self._iteration, 1)

    @np.errstate(all="ignore")
    def respond(self, question: PowerQuestion) -> PowerResponse:
        radio = Radio(self.gains.of(self.buyers), self.bandwidth, np.inf)
        power = bounded(allocate(radio, self._rate_price, question.price).power.sum())
        top = bounded((radio.rate_per_nat * self._rate_price[:, None] * radio.snr).max(initial=0))
        return PowerResponse(**self.envelope(), turn=question.turn, power=power, highest_price=top)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        """The first round only asks each user for λ_min, its U' at the ceiling of its rate."""
        radio = self.radio(self.buyers, prices)
        if self._last is None:
            return self.quote({}, radio.ceiling(), radio.ceiling())
        rate_price = dict(zip(self.buyers, self._rate_price, strict=True))
        rate = allocate(radio, self._rate_price, prices[self.base_station].price).rate
        return self.quote(rate_price, rate, radio.ceiling())

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> _Update:
        radio, last = self.radio(self.buyers, exchange.prices), self._last
        loads = [exchange.replies[user] for user in self.buyers]
        power_price, price = exchange.prices[self.base_station].price, self._rate_price
        grants = allocate(radio, price, power_price)
        if last is None:
            lowest = np.array([load.path_price for load in loads]) * radio.reachable
            return _Update(radio, price, TINY, grants, not loads, lowest, lowest)
        demand, lowest = np.array([load.rate for load in loads]), last.lowest_price
        highest = np.array([load.tangent.price if load.tangent else np.inf for load in loads])
        step = self._first_step * _STEP_DECAY ** (self._iteration - 1)
        next_price = next_rate_price(price, step, demand, grants.rate, highest, lowest)
        last_rate = last.grants.rate if self._iteration > 1 else None
        finished = stands_still(price, next_price, grants.rate, last_rate)
        return _Update(radio, price, power_price or TINY, grants, finished, next_price, lowest)

    def learn(self, plan: _Update) -> None:
        self._last, self._rate_price, self._iteration = plan, plan.next_price, self._iteration + 1
