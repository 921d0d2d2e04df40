"""A user in an OFDM cell: it buys rate from the power module, and keeps its utility to itself."""

from collections.abc import Mapping

import numpy as np

from ...model.utilities.preferences import Preferences
from ...protocol.ofdm import RateGrant, ValueQuestion, ValueResponse
from ...protocol.pricing import Demand, Load, Price, Tangent
from ..core.agent import AgentConfig, Context, bounded
from ..core.demand_limits import surplus, within_reach
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent


class UserConfig(AgentConfig):
    power_module: str
    subcarriers: int
    preferences: Preferences
    tells_slope: bool
    """The paper's users do not."""

    def build(self, context: Context) -> "User":
        return User(self, context)


class User(PricingAgent[Load, Price]):
    is_told = {"power-module": ["price", "rate-grant", "value-question"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.power_module])
        self._utility = utility = config.preferences.utilities()
        self._subcarriers, self._tells_slope = config.subcarriers, config.tells_slope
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

    def decide(self, exchange: Exchange[Load]) -> Price:
        (offer,) = exchange.prices.values()
        return offer

    def answer(self, plan: Price) -> list[Demand]:
        utility = self._utility
        rate = plan.share if plan.price is None else self._demand(plan, plan.price)
        marginal = bounded(utility.marginal(np.maximum(rate, utility.tangent_rate)).item())
        load = Load(
            rate=bounded(rate),
            bid=bounded(rate * marginal),
            slope=self._slope(rate),
            path_price=marginal,
            tangent=self._tangent,
            step=plan.step,
        )
        return [Demand(**self.envelope(), loads={plan.sender: load})]

    def settle(self, plan: Price, granted: Mapping[str, RateGrant]) -> LocalTerms:
        grant = granted[plan.sender]
        held, rate = np.array(grant.subcarriers, np.intp), np.array([grant.rate])
        return LocalTerms.of_consumers(
            self._utility,
            rate,
            surplus(self._utility, np.array([grant.price]), np.array([plan.supply])),
            rate=rate,
            share=np.bincount(held, grant.share, self._subcarriers).astype(float),
            power=np.bincount(held, grant.power, self._subcarriers).astype(float),
        )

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
