"""A user in an OFDM cell, or a cohort of them: it buys rate, and keeps its utility to itself."""

from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.network.backhaul import PROXIMAL_WEIGHT
from ...model.utilities.preferences import Preferences
from ...protocol.messages import HUGE, Answer
from ...protocol.ofdm import (
    Allotment,
    Demands,
    RateGrants,
    RateOffer,
    RatePrices,
    ValueQuestion,
    ValueResponse,
)
from ...protocol.pricing import Demand, Load, Price, Tangent
from ..core.agent import AgentConfig, Context, all_bounded, bounded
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
        return (User if len(self.preferences.weight) == 1 else UserCohort)(self, context)


class _Plan(NamedTuple):
    step: int | None
    price: Floats
    """NaN for a user who has none yet."""
    ceiling: Floats
    rate: Floats


class User(PricingAgent[Load, _Plan]):
    """It computes on arrays, which have more than one row in a cohort."""

    is_told = {"power-module": ["price", "rate-grant", "value-question"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.power_module])
        self._utility = utility = config.preferences.utilities()
        self._subcarriers, self._tells_slope = config.subcarriers, config.tells_slope
        self._own = [
            OwnRates(config.rule, self.id, utility[row : row + 1], context.clock)
            for row in range(len(utility))
            if config.rule
        ]
        self._breaks_off = (utility.shift != 0) | (utility.alpha == 0)
        self._tangents: list[Tangent | None] = [None] * len(utility)
        for row in np.flatnonzero(self._breaks_off).tolist():
            rate, price = utility.tangent_rate.item(row), utility.tangent_slope.item(row)
            slope = bounded(self._slope(utility.tangent_rate).item(row))
            self._tangents[row] = Tangent(rate=rate, price=price, slope=slope or None)

    @np.errstate(invalid="ignore")
    def respond(self, question: ValueQuestion) -> ValueResponse:
        """U(x + Δx) - U(x) for each step, or the tangent if the question has no steps."""
        rate, increment = np.reshape(question.steps, (-1, 2)).T
        gain = self._utility.value(rate + increment) - self._utility.value(rate)
        values = list(map(bounded, np.where(increment > 0, gain, 0)))
        tangent = None if question.steps else self._tangents[0]
        return ValueResponse(**self.envelope(), turn=question.turn, values=values, tangent=tangent)

    def decide(self, exchange: Exchange[Load]) -> _Plan:
        """An own rule runs here, once for each price that it has to answer."""
        (quote,) = exchange.prices.values()
        offers = [(offer.price, offer.share, offer.supply) for offer in self._offers(quote)]
        price, share, ceiling = np.array(offers, float).T
        priced = ~np.isnan(price)
        rate = np.where(priced, self._demand(np.where(priced, price, 1), share, ceiling), share)
        for row, own in enumerate(self._own):
            own.start_from(rate[row : row + 1])
            if priced[row]:
                if self.context.synchronous or exchange.step is not None:
                    own.update([(price[row : row + 1], ceiling.item(row), {})])
                rate[row] = (own.rates or [rate[row]])[0]
        return _Plan(quote.step, price, ceiling, rate)

    def answer(self, plan: _Plan) -> Sequence[Answer]:
        (load,) = self._loads(plan)
        return [Demand(**self.envelope(), loads={self.sellers[0]: load})]

    def rates(self, plan: _Plan) -> Floats:
        return plan.rate

    def settle(self, plan: _Plan, granted: Mapping[str, Any]) -> LocalTerms:
        grants = self._allotments(granted[self.sellers[0]])
        price, rate = np.array([(grant.price, grant.rate) for grant in grants]).T
        share, power = np.zeros((2, len(grants), self._subcarriers))
        for row, grant in enumerate(grants):
            held = np.minimum(np.array(grant.subcarriers, np.intp), self._subcarriers - 1)
            share[row, held], power[row, held] = grant.share, grant.power
        bound = surplus(self._utility, price, plan.ceiling)
        arrays = {"rate": rate, "share": share, "power": power}
        return LocalTerms.of_consumers(self._utility, rate, bound, **arrays).asking(plan.rate)

    def _offers(self, quote: Any) -> Sequence[Price | RateOffer]:
        return [quote]

    def _allotments(self, grant: Any) -> Sequence[Allotment]:
        return [grant]

    @np.errstate(all="ignore")
    def _loads(self, plan: _Plan) -> list[Load]:
        utility, rate, tangents = self._utility, plan.rate, self._tangents
        marginal = utility.marginal(np.maximum(rate, utility.tangent_rate))
        slope = self._slope(rate)
        if self._own:
            # The power module is to fit a utility to this rate at this price, and to no tangent.
            priced = ~np.isnan(plan.price)
            rate = np.where(priced, np.clip(rate, *np.outer(_OWN_RATE_RANGE, plan.ceiling)), rate)
            alpha = np.maximum(utility.alpha_at(rate), 2 * PROXIMAL_WEIGHT)
            marginal, slope = np.where(priced, [plan.price, rate / alpha], [marginal, slope])
            tangents = [None if ruled else t for ruled, t in zip(priced, tangents, strict=True)]
        marginal = np.fmin(marginal, HUGE)
        rows = zip(*all_bounded(np.array([rate, rate * marginal, slope, marginal])), strict=True)
        return [
            Load(rate=x, bid=bid, slope=fall, path_price=q, tangent=tangent, step=plan.step)
            for (x, bid, fall, q), tangent in zip(rows, tangents, strict=True)
        ]

    def _demand(self, price: Floats, share: Floats, ceiling: Floats) -> Floats:
        """d = argmax U(d) - λ·d, Yang and Jordan's (11).

        At the tangent slope, 0 and the tangent rate tie. It asks for rate only if it has some.
        """
        utility = self._utility
        demand = within_reach(utility.demand(price), ceiling)
        if not self._breaks_off.any():
            return demand
        at_tie = np.where(utility.tangent_rate > 0, utility.tangent_rate, share) * (share > 0)
        broken_off = self._breaks_off & (price >= utility.tangent_slope)
        return np.where(broken_off, at_tie * (price == utility.tangent_slope), demand)

    @np.errstate(all="ignore")
    def _slope(self, rate: Floats) -> Floats:
        """How fast the demand falls with the logarithm of the price."""
        alpha = self._utility.alpha_at(rate)
        return np.where((alpha != 0) & self._tells_slope, (rate + self._utility.shift) / alpha, 0)


class UserCohort(User):
    """A list of the wrong length is cut or repeated: what a peer says must not stop the round."""

    is_told = {"power-module": ["rate-prices", "rate-grants"]}

    def answer(self, plan: _Plan) -> Sequence[Answer]:
        return [Demands(**self.envelope(), step=plan.step, members=self._loads(plan))]

    def _offers(self, quote: RatePrices) -> Sequence[RateOffer]:
        return [*islice(cycle(quote.offers), len(self._utility))]

    def _allotments(self, grant: RateGrants) -> Sequence[Allotment]:
        return [*islice(cycle(grant.grants), len(self._utility))]
