"""A user in an OFDM cell: it buys rate from the power module, and keeps its utility to itself."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...model.network.backhaul import PROXIMAL_WEIGHT
from ...model.utilities.preferences import Preferences
from ...protocol.ofdm import RateGrant, ValueQuestion, ValueResponse
from ...protocol.pricing import Demand, Load, Price, Tangent
from ..core.agent import AgentConfig, Context, bounded
from ..core.demand_limits import surplus, within_reach
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.own_rule import OwnRates, OwnRule
from ..core.pricing_agent import PricingAgent

_OWN_RATE_RANGE = (1e-9, 10.0)
"""Over the user's ceiling. Outside it, the power module could not fit a utility to the rate."""


class UserConfig(AgentConfig):
    power_module: str
    subcarriers: int
    preferences: Preferences
    tells_slope: bool
    """The paper's users do not."""
    rule: OwnRule | None = None
    """Without one, it gives its best response."""

    def build(self, context: Context) -> "User":
        return User(self, context)


class _Plan(NamedTuple):
    offer: Price
    rate: float


class User(PricingAgent[Load, _Plan]):
    is_told = {"power-module": ["price", "rate-grant", "value-question"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.power_module])
        self._utility = utility = config.preferences.utilities()
        self._subcarriers, self._tells_slope = config.subcarriers, config.tells_slope
        self._own = config.rule and OwnRates(config.rule, self.id, utility, context.clock)
        self._tangent = None
        if utility.shift.item() or not utility.alpha.item():
            rate, price = utility.tangent_rate.item(), utility.tangent_slope.item()
            self._tangent = Tangent(rate=rate, price=price, slope=self._slope(rate) or None)

    @np.errstate(invalid="ignore")
    def respond(self, question: ValueQuestion) -> ValueResponse:
        """U(x + Δx) - U(x) for each step, or the tangent if the question has no steps."""
        rate, increment = np.reshape(question.steps, (-1, 2)).T
        gain = self._utility.value(rate + increment) - self._utility.value(rate)
        values = list(map(bounded, np.where(increment > 0, gain, 0)))
        tangent = None if question.steps else self._tangent
        return ValueResponse(**self.envelope(), turn=question.turn, values=values, tangent=tangent)

    def decide(self, exchange: Exchange[Load]) -> _Plan:
        """An own rule runs here, once for each price that it has to answer."""
        (offer,), own = exchange.prices.values(), self._own
        rate = offer.share if offer.price is None else self._demand(offer, offer.price)
        if own is None:
            return _Plan(offer, rate)
        own.start_from(np.array([rate]))
        if offer.price is None:
            return _Plan(offer, rate)
        if self.context.synchronous or exchange.step is not None:
            own.update([(np.array([offer.price]), offer.supply, {})])
        return _Plan(offer, (own.rates or [rate])[0])

    def answer(self, plan: _Plan) -> list[Demand]:
        (offer, rate), utility, tangent = plan, self._utility, self._tangent
        if self._own and offer.price is not None:
            # The power module is to fit a utility to this rate at this price, and to no tangent.
            rate = float(np.clip(rate, *np.multiply(_OWN_RATE_RANGE, offer.supply)))
            alpha = max(utility.alpha_at(np.array([rate])).item(), 2 * PROXIMAL_WEIGHT)
            marginal, slope, tangent = offer.price, bounded(rate / alpha), None
        else:
            marginal = bounded(utility.marginal(np.maximum(rate, utility.tangent_rate)).item())
            slope = self._slope(rate)
        load = Load(
            rate=bounded(rate),
            bid=bounded(rate * marginal),
            slope=slope,
            path_price=marginal,
            tangent=tangent,
            step=offer.step,
        )
        return [Demand(**self.envelope(), loads={offer.sender: load})]

    def rates(self, plan: _Plan) -> float:
        return plan.rate

    def settle(self, plan: _Plan, granted: Mapping[str, RateGrant]) -> LocalTerms:
        grant = granted[plan.offer.sender]
        held, rate = np.array(grant.subcarriers, np.intp), np.array([grant.rate])
        return LocalTerms.of_consumers(
            self._utility,
            rate,
            surplus(self._utility, np.array([grant.price]), np.array([plan.offer.supply])),
            rate=rate,
            share=np.bincount(held, grant.share, self._subcarriers).astype(float),
            power=np.bincount(held, grant.power, self._subcarriers).astype(float),
        ).asking(plan.rate)

    def _demand(self, offer: Price, price: float) -> float:
        """d = argmax U(d) - λ·d, Yang and Jordan's (11).

        At the tangent slope, 0 and the tangent rate tie. It asks for rate only if it has some.
        """
        tangent = self._tangent
        if tangent and price >= tangent.price:
            return (tangent.rate or offer.share) if price == tangent.price and offer.share else 0.0
        demand = self._utility.demand(np.array([price]))
        return within_reach(demand, np.array([offer.supply])).item()

    def _slope(self, rate: float) -> float:
        """How fast the demand falls with the logarithm of the price."""
        alpha, shift = self._utility.alpha_at(np.array([rate])).item(), self._utility.shift.item()
        return bounded((rate + shift) / alpha) if alpha and self._tells_slope else 0.0
