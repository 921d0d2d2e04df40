"""A user of the `bidding` protocol, or a cohort of them: it answers a price with a bid."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..model.arrays import Floats
from ..model.motion import Motion
from ..model.problems.bidding import Bidders
from ..model.utilities.preferences import Preferences
from ..protocol.messages import TINY, Settlement
from ..protocol.pricing import Bid, Grant, Load, Price
from .account import Account
from .agent import Briefing, Context, bounded
from .exchange import Exchange
from .trader import Trader


class BidderBriefing(Briefing):
    base_station: str
    gain: list[float]
    preferences: Preferences
    shannon: bool
    motion: Motion | None = None
    tells_slope: bool
    """The paper's users state a bid and nothing else."""

    def build(self, context: Context) -> "Bidder":
        return Bidder(self, context)


def _total(values: Floats) -> float:
    return float(values.sum() if values.ndim else values)


class _Wants(NamedTuple):
    bid: Floats
    firm: Floats
    message: Bid


class Bidder(Trader[Load, _Wants]):
    hears = {"base-station": ["price", "grant"]}
    is_told = {"base-station": ["price"]}

    def __init__(self, briefing: BidderBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, [briefing.base_station])
        utilities = briefing.preferences.utilities()
        if len(utilities) == 1 and not utilities.has_own:
            # On scalars, the same formulas run several times as fast.
            utilities = utilities[cast(slice, 0)]
        gain = np.reshape(briefing.gain, np.shape(utilities.weight))[()]
        self._users = Bidders(gain, utilities, briefing.shannon)
        self._tells_slope = briefing.tells_slope
        self._mean_gain, self._motion = self._users.gain, briefing.motion
        self.needs_call = briefing.motion is not None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self._motion:
            fading = self._motion.factor(slot).reshape(np.shape(self._mean_gain))
            self._users = replace(self._users, gain=self._mean_gain * fading)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> _Wants:
        users, (offer,) = self._users, exchange.prices.values()
        if not offer.price:
            return self._open(offer)
        rate = users.best_rate(offer.price)
        power = users.power(rate)
        slope = users.power_slope(rate) if self._tells_slope else power
        firm = np.maximum(power - slope, 0)
        return self._wants(offer, offer.price, offer.price * power, slope, firm)

    def _open(self, offer: Price) -> _Wants:
        """With no price to answer, bid what an equal share of the power is worth."""
        users = self._users
        rate = np.log1p(users.gain * offer.share)
        power = users.power(rate)
        worth = np.maximum(users.utilities.marginal(rate), 1e20 * TINY)  # Even of the sated.
        bid = power * worth * users.gain * np.exp(-rate)
        return self._wants(offer, bid.sum() / power.sum(), bid, power, 0 * power)

    def _wants(
        self, offer: Price, price: float, bid: Floats, slope: Floats, firm: Floats
    ) -> _Wants:
        message = Bid(
            **self.envelope(),
            price=bounded(price, TINY),
            bid=bounded(_total(bid)),
            slope=bounded(_total(slope)) if self._tells_slope else 0.0,
            firm=bounded(_total(firm)),
            step=offer.step,
        )
        return _Wants(bid, firm, message)

    def answer(self, plan: _Wants) -> list[Bid]:
        return [plan.message]

    @np.errstate(all="ignore")
    def settle(self, plan: _Wants, granted: Mapping[str, Settlement]) -> Account:
        users, grant = self._users, cast(Grant, granted[self.suppliers[0]])
        flexible_bid = np.maximum(plan.bid - plan.firm * plan.message.price, 0)
        power = grant.firm * plan.firm + flexible_bid / grant.price
        rate, surplus = users.rate(power), users.surplus(grant.price)
        return Account.of_consumers(users.utilities, rate, surplus, rate=rate, power=power)
