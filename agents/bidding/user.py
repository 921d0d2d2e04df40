"""A user of the `bidding` protocol, or a cohort of them: it answers a price with a bid.

Its residual is how far its granted rate is from its best response to the grant's price.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ...model.arrays import Floats
from ...model.bidding.best_response import Bidders
from ...model.channels.fading_process import FadingProcess
from ...model.rate_error import as_residual, rate_error
from ...model.utilities.preferences import Preferences
from ...protocol.bidding import Bid, Grant
from ...protocol.messages import HUGE, TINY
from ...protocol.pricing import Load
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from .iterative_bidding import best_bid


class UserConfig(AgentConfig):
    base_station: str
    gain: list[float]
    preferences: Preferences
    shannon: bool
    fading: FadingProcess | None = None
    tells_slope: bool
    """The paper's users state a bid and nothing else."""

    def build(self, context: Context) -> "User":
        return User(self, context)


def _total(values: Floats) -> float:
    return bounded(float(values.sum() if values.ndim else values))


class _Plan(NamedTuple):
    rate: Floats
    bid: Floats
    firm: Floats
    """The power that each wants at any price nearby."""
    ceiling: Floats
    message: Bid


class User(PricingAgent[Load, _Plan]):
    hears = {"base-station": ["price", "grant"]}
    is_told = {"base-station": ["price"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        utilities = config.preferences.utilities()
        if len(utilities) == 1 and not utilities.has_own:
            # On scalars, the same formulas run several times as fast.
            utilities = utilities[cast(slice, 0)]
        gain = np.reshape(config.gain, np.shape(utilities.weight))[()]
        self._users = Bidders(gain, utilities, config.shannon)
        self._mean_gain, self._config = self._users.gain, config
        self.needs_call = config.fading is not None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self._config.fading:
            fading = self._config.fading.factor(slot).reshape(np.shape(self._mean_gain))
            self._users = replace(self._users, gain=self._mean_gain * fading)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> _Plan:
        users, (offer,) = self._users, exchange.prices.values()
        if offer.price:
            price = offer.price
            rate, power, bid = best_bid(users, price)
            slope = users.power_slope(rate) if self._config.tells_slope else power
        else:
            # With no price to answer, bid for an equal share at its marginal utility.
            rate = np.log1p(users.gain * offer.share)
            power = slope = users.power(rate)
            marginal = np.maximum(users.utilities.marginal(rate), 1e20 * TINY)  # Even if sated.
            bid = power * marginal * users.gain * np.exp(-rate)
            price = bid.sum() / power.sum()
        firm = np.maximum(power - slope, 0)
        message = Bid(
            **self.envelope(),
            price=bounded(price, TINY),
            bid=_total(bid),
            slope=_total(slope) if self._config.tells_slope else 0.0,
            firm=_total(firm),
            step=offer.step,
        )
        return _Plan(rate, bid, firm, np.log1p(users.gain * (offer.supply or HUGE)), message)

    def answer(self, plan: _Plan) -> list[Bid]:
        return [plan.message]

    def rates(self, plan: _Plan) -> Floats:
        return plan.rate

    @np.errstate(all="ignore")
    def settle(self, plan: _Plan, granted: Mapping[str, Grant]) -> LocalTerms:
        users, grant = self._users, granted[self.sellers[0]]
        flexible_bid = np.maximum(plan.bid - plan.firm * plan.message.price, 0)
        power = grant.firm * plan.firm + flexible_bid / grant.price
        rate, best = users.rate(power), users.best_rate(grant.price)
        surplus = users.surplus(grant.price, best)
        terms = LocalTerms.of_consumers(users.utilities, rate, surplus, rate=rate, power=power)
        error = rate_error(users.utilities, rate, best, plan.ceiling)
        return replace(terms, residual=as_residual(error)).asking(plan.rate)
