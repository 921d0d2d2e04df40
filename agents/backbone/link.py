"""A backbone link: it prices its capacity."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...protocol.backbone import VirtualBuffer
from ...protocol.control import Resource
from ...protocol.messages import Settlement
from ...protocol.pricing import Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.own_rule import OwnRule
from ..core.pricing_agent import PricingAgent
from ..core.totals import BestResponse, Totals
from .dual_gradient import virtual_buffer_step
from .momentum import MomentumRule


class LinkConfig(AgentConfig):
    capacity: float
    buyers: dict[str, int]
    rule: OwnRule | float | None = None
    """A number is the paper's constant step."""

    def build(self, context: Context) -> "Link":
        return Link(self, context)


@dataclass(frozen=True)
class _Traffic:
    price: float
    totals: Totals
    cheapest_path: float


class Link(PricingAgent[Load, _Traffic]):
    hears = {role: ["demand"] for role in ("source", "power-module", "base-station")}

    def __init__(self, config: LinkConfig, context: Context) -> None:
        super().__init__(config.id, context, (), config.buyers, config.capacity)
        rule = config.rule
        self._own_rule = rule.start() if isinstance(rule, OwnRule) else None
        self._step_size = None if isinstance(rule, OwnRule) else rule
        self._price: float | None = None
        self._rule = MomentumRule(synchronous=context.synchronous)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        share = self.supply / sum(self.buyers.values())
        return [Price(**self.envelope(), price=self._price, share=share, supply=self.supply)]

    def decide(self, exchange: Exchange[Load]) -> _Traffic:
        loads = [load for load in exchange.replies.values() if load.rate > 0]
        return _Traffic(
            price=(exchange.offers[0].price or 0.0) if exchange.offers else 0.0,
            totals=Totals.of(
                BestResponse(load.rate, load.bid / load.rate, load.slope, exchange.age(load))
                for load in loads
            ),
            cheapest_path=min((load.path_price for load in loads), default=0.0),
        )

    def learn(self, plan: _Traffic) -> None:
        totals = plan.totals
        if self._price is None or totals.demand == 0:
            self._price = totals.opening_price
        elif self._own_rule:
            self._price = self._own_rule(totals, self.supply)
        elif self._step_size is None:
            self._price = self._rule.next_price(totals, self.supply, plan.cheapest_path)
        else:
            virtual_buffer = self.supply - totals.demand
            self._price = virtual_buffer_step(
                self._price, virtual_buffer, self._step_size, totals.age
            )

    def settle(self, plan: _Traffic, granted: Mapping[str, Settlement]) -> LocalTerms:
        load = plan.totals.demand
        buffer = VirtualBuffer(**self.envelope(), load=load, virtual_buffer=self.supply - load)
        return LocalTerms(
            bound=bounded(plan.price * self.supply),
            resource=Resource(price=plan.price, supply=self.supply, demand=load),
            grants=[buffer] if self.buyers else [],
        )
