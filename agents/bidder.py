"""A user of the `bidding` protocol, or a cohort of them: it answers a price with a bid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from ..model.arrays import Floats
from ..model.bidding import Bidders
from ..model.utility import Utilities
from ..protocol.messages import TINY, Bid, Grant, Load, Price, Settlement
from .account import Account
from .agent import Briefing, Context, bounded
from .exchange import Exchange
from .trader import Trader


class BidderBriefing(Briefing):
    agent: Literal["bidder"] = "bidder"
    base_station: str
    gain: list[float]
    weight: list[float]
    alpha: list[float]
    shannon: bool
    tells_slope: bool
    """The paper's users state a bid and nothing else."""

    def build(self, context: Context) -> "Bidder":
        return Bidder(self, context)


@dataclass(frozen=True, slots=True)
class _Wants:
    offer: Price
    price: float
    bid: Floats
    slope: Floats
    firm: Floats


class Bidder(Trader[Load, _Wants]):
    def __init__(self, briefing: BidderBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, [briefing.base_station])
        utilities = Utilities.of(briefing.weight, briefing.alpha)
        self._users = Bidders(np.array(briefing.gain), utilities, briefing.shannon)
        self._tells_slope = briefing.tells_slope

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> _Wants:
        users, (offer,) = self._users, exchange.prices.values()
        if not offer.price:
            return self._open(offer)
        rate = users.best_rate(offer.price)
        power = users.power(rate)
        slope = users.power_slope(rate) if self._tells_slope else power
        return _Wants(offer, offer.price, offer.price * power, slope, np.maximum(power - slope, 0))

    def _open(self, offer: Price) -> _Wants:
        """With no price to answer, bid what an equal share of the power is worth."""
        users = self._users
        rate = np.log1p(users.gain * offer.share)
        power = users.power(rate)
        bid = power * users.utilities.marginal(rate) * users.gain * np.exp(-rate)
        return _Wants(offer, bid.sum() / power.sum(), bid, power, np.zeros_like(power))

    @np.errstate(all="ignore")
    def answer(self, plan: _Wants) -> list[Bid]:
        return [
            Bid(
                **self.envelope(),
                price=bounded(plan.price, TINY),
                bid=bounded(plan.bid.sum()),
                slope=bounded(plan.slope.sum()) if self._tells_slope else 0.0,
                firm=bounded(plan.firm.sum()),
                step=plan.offer.step,
            )
        ]

    @np.errstate(all="ignore")
    def settle(self, plan: _Wants, granted: Mapping[str, Settlement]) -> Account:
        users, grant = self._users, cast(Grant, granted[plan.offer.sender])
        flexible_bid = np.maximum(plan.bid - plan.firm * plan.price, 0)
        power = grant.firm * plan.firm + flexible_bid / grant.price
        rate, surplus = users.rate(power), users.surplus(grant.price)
        return Account.of_consumers(users.utilities, rate, surplus, rate=rate, power=power)
