"""A user of the `spectrum` protocol, or a cohort of them: it buys bandwidth and power."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..model.history import History
from ..model.markets.band_users import BandUsers, Purchase
from ..model.motion import Motion
from ..model.radio import Radio
from ..model.utilities.preferences import Preferences
from ..protocol.messages import HUGE
from ..protocol.spectrum import BandGrant, BandPrices, Usage
from .account import Account
from .agent import Briefing, Context
from .appetite import surplus
from .exchange import Exchange
from .gains import Gains
from .past import Past
from .trader import Trader


class BandUserBriefing(Briefing):
    base_station: str
    gain: list[list[float]]
    motion: Motion | None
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


class BandUser(Trader[Usage, _Order]):
    hears = {"base-station": ["band-prices", "band-grant"]}

    def __init__(self, briefing: BandUserBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, [briefing.base_station])
        self._gains = Gains((), briefing.gain, briefing.motion)
        self._power_weight = np.array(briefing.power_weight)[:, None]
        self._past = Past(briefing.memory, briefing.preferences.utilities())
        self._tells_slope = briefing.tells_slope
        self.needs_call = bool(briefing.motion or briefing.memory)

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
    def settle(self, plan: _Order, granted: Mapping[str, BandGrant]) -> Account:
        (grant,), users, purchase = granted.values(), plan.users, plan.purchase
        share, power = purchase.share * grant.scale[:-1], purchase.power * grant.scale[-1]
        if grant.price != plan.offer.price:
            purchase = users.buy(np.array(grant.price), 1.0)
        rate = users.radio.rate(share, power)
        return Account.of_consumers(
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
