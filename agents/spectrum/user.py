"""A user of the `spectrum` protocol, or a cohort of them: it buys bandwidth and power."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...model.channels.fading_process import FadingProcess
from ...model.channels.radio import Radio
from ...model.history import History
from ...model.spectrum.best_response import BandUsers, Purchase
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


class BandUserConfig(AgentConfig):
    base_station: str
    gain: list[list[float]]
    fading: FadingProcess | None
    power_weight: list[float]
    preferences: Preferences
    memory: History | None
    tells_slope: bool

    def build(self, context: Context) -> "BandUser":
        return BandUser(self, context)


@dataclass(frozen=True)
class _Order:
    offer: BandPrices
    users: BandUsers
    price: list[float]
    purchase: Purchase


class BandUser(PricingAgent[Usage, _Order]):
    hears = {"base-station": ["band-prices", "band-grant"]}

    def __init__(self, config: BandUserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        self._gains = Gains((), config.gain, config.fading)
        self._power_weight = np.array(config.power_weight)[:, None]
        self._past = UserHistory(config.memory, config.preferences.utilities())
        self._tells_slope = config.tells_slope
        self.needs_call = bool(config.fading or config.memory)

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)
        self._past.enter(slot, kept)

    def decide(self, exchange: Exchange[Usage]) -> _Order:
        (offer,) = exchange.prices.values()
        radio = Radio(self._gains.all / self._power_weight, math.log(2), offer.power)
        users = BandUsers(radio, self._past.utilities)
        if offer.price is None:
            worth, purchase = users.opening(offer.share)
            return _Order(offer, users, _sendable(worth), purchase)
        return _Order(
            offer, users, offer.price, users.buy(np.array(offer.price), offer.temperature)
        )

    def answer(self, plan: _Order) -> list[Usage]:
        offer, sloped = plan.offer, self._tells_slope and plan.offer.price is not None
        usage = Usage(
            **self.envelope(),
            price=plan.price,
            temperature=offer.temperature,
            amount=_sendable(plan.purchase.amount),
            slope=_sendable(plan.purchase.slope, -HUGE) if sloped else None,
            steep=plan.users.is_steep(),
            step=offer.step,
        )
        return [usage]

    @np.errstate(all="ignore")
    def settle(self, plan: _Order, granted: Mapping[str, BandGrant]) -> LocalTerms:
        (grant,), users, purchase = granted.values(), plan.users, plan.purchase
        share, power = purchase.share * grant.scale[:-1], purchase.power * grant.scale[-1]
        if grant.price != plan.offer.price:
            purchase = users.buy(np.array(grant.price), 1.0)
        rate = users.radio.rate(share, power)
        return LocalTerms.of_consumers(
            users.utilities,
            rate,
            surplus(users.utilities, purchase.rate_price, users.radio.ceiling()),
            rate=rate,
            share=share,
            power=power / self._power_weight,
            **self._past.note(self.round, rate),
        )


def _sendable(values: np.ndarray, least: float = 0.0) -> list:
    return np.fmax(np.fmin(values, HUGE), least).tolist()
