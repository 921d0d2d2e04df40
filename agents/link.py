"""A backbone link: it prices its capacity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ..protocol.control import Resource
from ..protocol.messages import Settlement
from ..protocol.pricing import Load, Price, VirtualBuffer
from .account import Account
from .agent import Briefing, Context, bounded
from .exchange import Exchange
from .rules import MomentumRule, Totals, Wish, virtual_buffer_step
from .trader import Trader


class LinkBriefing(Briefing):
    agent: Literal["link"] = "link"
    capacity: float
    customers: dict[str, int]
    step: float | None = None
    """The paper's constant step. Without it, the link follows the default rule."""

    def build(self, context: Context) -> "Link":
        return Link(self, context)


@dataclass(frozen=True)
class _Traffic:
    price: float
    totals: Totals
    cheapest_path: float


class Link(Trader[Load, _Traffic]):
    hears = {role: ["demand"] for role in ("source", "power-module", "base-station")}

    def __init__(self, briefing: LinkBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, (), briefing.customers, briefing.capacity)
        self._step_size = briefing.step
        self._price: float | None = None
        self._rule = MomentumRule(synchronous=context.step_limit is None)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        share = self.supply / sum(self.customers.values())
        return [Price(**self.envelope(), price=self._price, share=share, supply=self.supply)]

    def decide(self, exchange: Exchange[Load]) -> _Traffic:
        loads = [load for load in exchange.replies.values() if load.rate > 0]
        return _Traffic(
            price=(exchange.offers[0].price or 0.0) if exchange.offers else 0.0,
            totals=Totals.of(
                Wish(load.rate, load.bid / load.rate, load.slope, exchange.age(load))
                for load in loads
            ),
            cheapest_path=min((load.path_price for load in loads), default=0.0),
        )

    def learn(self, plan: _Traffic) -> None:
        totals = plan.totals
        if self._price is None or totals.demand == 0:
            self._price = totals.opening_price
        elif self._step_size is None:
            self._price = self._rule.next_price(totals, self.supply, plan.cheapest_path)
        else:
            virtual_buffer = self.supply - totals.demand
            self._price = virtual_buffer_step(
                self._price, virtual_buffer, self._step_size, totals.age
            )

    def settle(self, plan: _Traffic, granted: Mapping[str, Settlement]) -> Account:
        load = plan.totals.demand
        buffer = VirtualBuffer(**self.envelope(), load=load, virtual_buffer=self.supply - load)
        return Account(
            bound=bounded(plan.price * self.supply),
            resource=Resource(price=plan.price, supply=self.supply, demand=load),
            grants=[buffer] if self.customers else [],
        )
