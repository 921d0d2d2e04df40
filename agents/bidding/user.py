"""A user of the `bidding` protocol, or a cohort of them: it answers a price with a bid."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ...model.arrays import Floats
from ...model.bidding.problem import Bidders
from ...model.channels.fading_process import FadingProcess
from ...model.utilities.preferences import Preferences
from ...protocol.bidding import Bid, Grant
from ...protocol.messages import TINY, Settlement
from ...protocol.pricing import Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent


class BidderConfig(AgentConfig):
    base_station: str
    gain: list[float]
    preferences: Preferences
    shannon: bool
    fading: FadingProcess | None = None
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


class Bidder(PricingAgent[Load, _Wants]):
    hears = {"base-station": ["price", "grant"]}
    is_told = {"base-station": ["price"]}

    def __init__(self, config: BidderConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        utilities = config.preferences.utilities()
        if len(utilities) == 1 and not utilities.has_own:
            # On scalars, the same formulas run several times as fast.
            utilities = utilities[cast(slice, 0)]
        gain = np.reshape(config.gain, np.shape(utilities.weight))[()]
        self._users = Bidders(gain, utilities, config.shannon)
        self._tells_slope = config.tells_slope
        self._mean_gain, self._fading = self._users.gain, config.fading
        self.needs_call = config.fading is not None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self._fading:
            fading = self._fading.factor(slot).reshape(np.shape(self._mean_gain))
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
    def settle(self, plan: _Wants, granted: Mapping[str, Settlement]) -> LocalTerms:
        users, grant = self._users, cast(Grant, granted[self.sellers[0]])
        flexible_bid = np.maximum(plan.bid - plan.firm * plan.message.price, 0)
        power = grant.firm * plan.firm + flexible_bid / grant.price
        rate, surplus = users.rate(power), users.surplus(grant.price)
        return LocalTerms.of_consumers(users.utilities, rate, surplus, rate=rate, power=power)
