"""A user of `spectrum`, or a cohort of them: it buys bandwidth and power.

It answers prices as in model/spectrum/best_response.py. Its term of the dual bound is
max_x U(x) - λ·x, where λ is the cost of rate in its cheapest band. Its residual is how far
its granted rate is from the rate that it would choose at the prices that are estimated to clear.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_process import FadingProcess
from ...model.channels.radio import Radio
from ...model.history import History
from ...model.rate_error import as_residual
from ...model.spectrum.best_response import Demand, Users
from ...model.utilities.preferences import Preferences
from ...protocol.messages import HUGE
from ...protocol.spectrum import BandGrant, BandPrices, Usage
from ..core.agent import AgentConfig, Context
from ..core.demand_limits import surplus
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.history import UserHistory
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent


class UserConfig(AgentConfig):
    base_station: str
    gain: list[list[float]]
    fading: FadingProcess | None
    power_weight: list[float]
    preferences: Preferences
    history: History | None
    sends_slope: bool

    def build(self, context: Context) -> "User":
        return User(self, context)


@dataclass(frozen=True)
class _Response:
    offer: BandPrices
    users: Users
    price: list[float]
    demand: Demand


class User(PricingAgent[Usage, _Response]):
    hears = {"base-station": ["band-prices", "band-grant"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        self._gains = Gains((), config.gain, config.fading)
        self._power_weight = np.array(config.power_weight)[:, None]
        self._history = UserHistory(config.history, config.preferences.utilities())
        self._sends_slope = config.sends_slope
        self.needs_call = bool(config.fading or config.history)

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)
        self._history.enter(slot, kept)

    def decide(self, exchange: Exchange[Usage]) -> _Response:
        (offer,) = exchange.prices.values()
        radio = Radio(self._gains.all / self._power_weight, math.log(2), offer.power)
        users = Users(radio, self._history.utilities)
        if offer.price is None:
            price, demand = users.at_equal_shares(offer.share)
            return _Response(offer, users, _sendable(price), demand)
        demand = users.best_response(np.array(offer.price), offer.temperature)
        return _Response(offer, users, offer.price, demand)

    def answer(self, plan: _Response) -> list[Usage]:
        offer, sloped = plan.offer, self._sends_slope and plan.offer.price is not None
        usage = Usage(
            **self.envelope(),
            price=plan.price,
            temperature=offer.temperature,
            amount=_sendable(plan.demand.amount),
            slope=_sendable(plan.demand.slope, -HUGE) if sloped else None,
            steep=plan.users.is_steep(),
            step=offer.step,
        )
        return [usage]

    @np.errstate(all="ignore")
    def rates(self, plan: _Response) -> Floats:
        return plan.users.radio.rate(plan.demand.share, plan.demand.power)

    @np.errstate(all="ignore")
    def settle(self, plan: _Response, granted: Mapping[str, BandGrant]) -> LocalTerms:
        (grant,), users, demand = granted.values(), plan.users, plan.demand
        share, power = demand.share * grant.scale[:-1], demand.power * grant.scale[-1]
        price, rate = np.array(grant.price), users.radio.rate(share, power)
        is_answered = grant.price == plan.offer.price
        rate_price = demand.rate_price if is_answered else users.rate_price(price)
        allocation = {"rate": rate, "share": share, "power": power / self._power_weight}
        allocation |= self._history.note(self.round, rate)
        bound = surplus(users.utilities, rate_price, users.radio.ceiling())
        terms = LocalTerms.of_consumers(users.utilities, rate, bound, **allocation)
        if grant.estimate is not None:
            error = users.rate_error(rate, np.array(grant.estimate))
            terms = replace(terms, residual=as_residual(error))
        return terms.asking(self.rates(plan))


def _sendable(values: np.ndarray, least: float = 0.0) -> list:
    return np.fmax(np.fmin(values, HUGE), least).tolist()
