"""A backbone link: it prices its capacity."""

import math
from collections.abc import Mapping
from functools import partial

from ...model.fluid_queue import FluidQueue
from ...protocol.backbone import VirtualBuffer
from ...protocol.control import Resource
from ...protocol.messages import Settlement
from ...protocol.pricing import LinkState, Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from ..core.totals import BestResponse, Totals
from .answered_price import step_from_answered_price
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
    buffer: float | None = None

    def build(self, context: Context) -> "Link":
        return Link(self, context)


class Link(PricingAgent[Load, Traffic]):
    hears = {role: ["demand"] for role in ("source", "power-module", "base-station")}

    def __init__(self, config: LinkConfig, context: Context) -> None:
        super().__init__(config.id, context, (), config.buyers, config.capacity)
        self._rule: LinkRule = step_from_answered_price if context.clock else Momentum()
        if config.step:
            self._rule = partial(gradient_step, step=config.step, context=context)
        self.price = config.initial_price
        self._settled = 0
        buffer = math.inf if config.buffer is None else config.buffer
        self.queue = FluidQueue(buffer) if context.clock else None

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        share, state = self.supply / sum(self.buyers.values()), None
        if queue := self.queue:
            length, dropped = bounded(queue.length), bounded(queue.dropped)
            state = LinkState(load=queue.load, queue=length, dropped=dropped)
        return [
            Price(**self.envelope(), price=self.price, share=share, supply=self.supply, link=state)
        ]

    def carry(self, replies: Mapping[str, Load], seconds: float) -> None:
        if self.queue:
            load = bounded(sum(reply.rate for reply in replies.values()))
            self.queue.advance(load, self.supply, seconds)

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
        reserved = bounded(sum(reply.reserved or 0 for reply in plan.replies)) or None
        buffer = VirtualBuffer(
            **self.envelope(), load=load, virtual_buffer=self.supply - load, reserved=reserved
        )
        return LocalTerms(
            bound=bounded(plan.offered_price * self.supply),
            resource=Resource(price=plan.offered_price, supply=self.supply, demand=load),
            grants=[buffer] if self.buyers else [],
            residual=link_residual(plan),
        )
