"""A backbone link: it prices its capacity."""

from collections.abc import Mapping
from functools import partial

from ...protocol.backbone import VirtualBuffer
from ...protocol.control import Resource
from ...protocol.messages import Settlement
from ...protocol.pricing import Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from ..core.totals import BestResponse, Totals
from .dual_gradient import gradient_step
from .momentum import Momentum
from .residuals import link_residual
from .traffic import LinkRule, Traffic


class LinkConfig(AgentConfig):
    capacity: float
    buyers: dict[str, int]
    initial_price: float | None = None
    step: float | None = None
    """The dual gradient's. Without it, the default rule holds."""

    def build(self, context: Context) -> "Link":
        return Link(self, context)


class Link(PricingAgent[Load, Traffic]):
    hears = {role: ["demand"] for role in ("source", "power-module", "base-station")}

    def __init__(self, config: LinkConfig, context: Context) -> None:
        super().__init__(config.id, context, (), config.buyers, config.capacity)
        self._rule: LinkRule = Momentum()
        if config.step:
            self._rule = partial(gradient_step, step=config.step)
        self.price = config.initial_price
        self._settled = 0

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        share = self.supply / sum(self.buyers.values())
        return [Price(**self.envelope(), price=self.price, share=share, supply=self.supply)]

    def decide(self, exchange: Exchange[Load]) -> Traffic:
        replies = list(exchange.replies.values())
        loads = [load for load in replies if load.rate > 0]
        responses = (BestResponse(y.rate, y.bid / y.rate, y.slope, exchange.age(y)) for y in loads)
        price = (exchange.offers[0].price or 0.0) if exchange.offers else 0.0
        cheapest_path = min((load.path_price for load in loads), default=0.0)
        reported = self._settled if self._settled < self.round else 0
        totals, step = Totals.of(responses), exchange.step or 0
        return Traffic(price, self.supply, totals, cheapest_path, replies, reported, step)

    def learn(self, plan: Traffic) -> None:
        if self.price is None or plan.totals.demand == 0:
            self.price = plan.totals.opening_price
        else:
            self.price = self._rule(self.price, plan)

    def settle(self, plan: Traffic, granted: Mapping[str, Settlement]) -> LocalTerms:
        load, self._settled = plan.totals.demand, self.round
        buffer = VirtualBuffer(**self.envelope(), load=load, virtual_buffer=self.supply - load)
        return LocalTerms(
            bound=bounded(plan.offered_price * self.supply),
            resource=Resource(price=plan.offered_price, supply=self.supply, demand=load),
            grants=[buffer] if self.buyers else [],
            residual=link_residual(plan),
        )
