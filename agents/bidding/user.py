"""A user of the `bidding` protocol, or a cohort of them: it answers a price with a bid.

Its residual is how far its granted rate is from its best response to the grant's price.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self, cast

import numpy as np

from ...model.arrays import Floats
from ...model.bidding.best_response import Bidders
from ...model.channels.fading_process import FadingProcess
from ...model.rate_error import as_residuals, rate_error
from ...model.utilities.preferences import Numbers, Preferences
from ...protocol.bidding import Bid, Grant
from ...protocol.codec import Encoded, encode_each
from ...protocol.messages import HUGE, TINY
from ...protocol.pricing import Load
from ..core.agent import AgentConfig, Context, all_bounded, bounded
from ..core.batch import Batch
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from ..core.row_terms import RowTerms
from .iterative_bidding import best_bid


class UserConfig(AgentConfig):
    base_station: str
    gain: Numbers
    preferences: Preferences
    shannon: bool
    fading: FadingProcess | None = None
    tells_slope: bool
    """The paper's users state a bid and nothing else."""

    def build(self, context: Context) -> "User":
        return User(self, context)

    @property
    def batch_key(self) -> Hashable | None:
        """The paper's users bid in turn."""
        is_plain = self.tells_slope and not (self.fading or self.preferences.own)
        return (self.base_station, self.shannon) if is_plain and len(self.gain) == 1 else None

    def build_batch(self, members: Sequence[Self], context: Context) -> "UserBatch":
        joint = {
            "gain": [member.gain[0] for member in members],
            "preferences": Preferences.joined([member.preferences for member in members]),
        }
        batch = UserBatch(self.model_copy(update=joint), context)
        batch.speak_for(members)
        return batch


def _total(values: Floats) -> float:
    return bounded(float(values.sum() if values.ndim else values))


class _Plan(NamedTuple):
    price: Floats | float
    """The one that the bids answer."""
    rate: Floats
    bid: Floats
    slope: Floats
    firm: Floats
    """The power that each wants at any price nearby."""
    ceiling: Floats
    step: int | None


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
            price = self._opening_price(bid, power)
        firm = np.maximum(power - slope, 0)
        ceiling = np.log1p(users.gain * (offer.supply or HUGE))
        return _Plan(price, rate, bid, slope, firm, ceiling, offer.step)

    def _opening_price(self, bid: Floats, power: Floats) -> Floats | float:
        return bounded(bid.sum() / power.sum(), TINY)

    @np.errstate(all="ignore")
    def answer(self, plan: _Plan) -> list[Bid]:
        bid = Bid(
            **self.envelope(),
            price=bounded(float(plan.price), TINY),
            bid=_total(plan.bid),
            slope=_total(plan.slope) if self._config.tells_slope else 0.0,
            firm=_total(plan.firm),
            step=plan.step,
        )
        return [bid]

    def rates(self, plan: _Plan) -> Floats:
        return plan.rate

    def settle(self, plan: _Plan, granted: Mapping[str, Grant]) -> LocalTerms:
        return self.row_terms(plan, granted).total()

    @np.errstate(all="ignore")
    def row_terms(self, plan: _Plan, granted: Mapping[str, Grant]) -> RowTerms:
        users, grant = self._users, granted[self.sellers[0]]
        flexible_bid = np.maximum(plan.bid - plan.firm * np.maximum(plan.price, TINY), 0)
        power = grant.firm * plan.firm + flexible_bid / grant.price
        rate, best = users.rate(power), users.best_rate(grant.price)
        surplus, allocation = users.surplus(grant.price, best), {"rate": rate, "power": power}
        residual = as_residuals(rate_error(users.utilities, rate, best, plan.ceiling))
        return RowTerms(users.utilities, rate, surplus, allocation, plan.rate, residual)


class UserBatch(User, Batch):
    def _opening_price(self, bid: Floats, power: Floats) -> Floats:
        return np.fmin(bid / power, HUGE)

    def answers(self, plan: _Plan) -> list[Encoded]:
        prices = all_bounded(np.broadcast_to(plan.price, plan.bid.shape), TINY)
        columns = map(all_bounded, (plan.bid, plan.slope, plan.firm))
        fields = (
            {**envelope, "price": price, "bid": bid, "slope": slope, "firm": firm}
            for envelope, price, bid, slope, firm in zip(
                self.envelopes(), prices, *columns, strict=True
            )
        )
        return encode_each(Bid, fields)
