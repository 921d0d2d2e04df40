"""The link of the default method, alone or in a cohort.

model/backbone/primal_dual.py has the recursion. A link states its scale v with its price. Without
rounds, it steps once in a round trip: when its buyers have answered its last change.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....model.backbone.primal_dual import Loads, Prices
from ....protocol.backbone import LinkDemands, LinkLoads, LinkPrices
from ....protocol.codec import BadMessage
from ....protocol.control import Resource
from ....protocol.messages import HUGE, Settlement
from ....protocol.pricing import Price
from ...core.agent import AgentConfig, Context, Effect, bounded
from ...core.exchange import Exchange
from ...core.local_terms import LocalTerms
from ...core.pricing_agent import PricingAgent
from ..link import Link, LinkConfig
from ..traffic import Traffic

_LAG = 1.0
"""Without rounds, a link may step twice before a source moves on, or a source before a link. It
allows for a lag of this many steps. More is steadier, and slower."""
_QUORUM = 0.9
"""In async mode, the part of its buyers, by their scales, that a link waits for. With less,
stragglers hold it up less, and it acts more on loads that answer older prices."""


class _Pricing:
    """The prices of one link, or of a cohort."""

    def __init__(self, initial: list[float] | None, context: Context) -> None:
        self.price = None if initial is None else np.array(initial)
        self._prices: Prices | None = None
        self._mode, self._slot = context.mode, 0
        self._round_trips = self._changed_at = 0

    @property
    def scale(self) -> Floats | None:
        return self._prices and np.fmin(self._prices.scales.size, HUGE)

    @property
    def round_trips(self) -> int | None:
        """Free mode's driver counts them itself."""
        return self._round_trips if self._mode == "async" else None

    def round_trip_ends(self, step: int, replies: Iterable[tuple[int | None, float]]) -> bool:
        """Given the step of the latest price, and that of each reply with its scale."""
        if self._mode != "async":
            return True
        steps, scales = np.array([(step or 0, scale) for step, scale in replies]).T
        if ends := bool(scales[steps > self._changed_at].sum() >= _QUORUM * scales.sum()):
            self._round_trips, self._changed_at = self._round_trips + 1, step
        return ends

    @np.errstate(all="ignore")
    def learn(self, bids: Floats, loads: Loads, capacity: Floats) -> None:
        if self._prices:
            self._prices = self._prices.step(loads, capacity, _LAG * (self._mode != "sync"))
        elif self.price is None:
            self._prices = Prices.opening(bids, loads, capacity)
        else:
            self._prices = Prices.at(self.price, loads)
        self.price = np.fmin(self._prices.price, HUGE)

    def renew(self) -> None:
        self._prices = self._prices and self._prices.renewed()

    def enter_slot(self, slot: int) -> None:
        if slot != self._slot:
            self._slot = slot
            self.renew()


class PrimalDualLinkConfig(LinkConfig):
    def build(self, context: Context) -> "PrimalDualLink":
        return PrimalDualLink(self, context)


class PrimalDualLink(Link):
    learns_once_a_round_trip = True

    def __init__(self, config: LinkConfig, context: Context) -> None:
        super().__init__(config, context)
        self._pricing = _Pricing(None if self.price is None else [self.price], context)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        scale = None if (scale := self._pricing.scale) is None else scale.item()
        more = {"scale": scale, "round_trips": self._pricing.round_trips}
        return [offer.model_copy(update=more) for offer in super().offer(prices)]

    @np.errstate(all="ignore")
    def learn(self, plan: Traffic) -> None:
        # A buyer that states no scale counts by its slope, which is τ·q.
        scales = [y.slope if y.scale is None else y.scale for y in plan.replies]
        steps = zip((y.step for y in plan.replies), scales, strict=True)
        if not (plan.replies and self._pricing.round_trip_ends(plan.step, steps)):
            return
        columns = ((y.bid, y.rate, y.price_scale or 0.0) for y in plan.replies)
        bids, rate, price_scale = np.sum([*columns], axis=0)[:, None]
        loads = Loads(rate, np.array([sum(scales)]), price_scale)
        self._pricing.learn(bids, loads, np.array([self.supply]))
        self.price = None if self._pricing.price is None else self._pricing.price.item()

    def conditions_changed(self) -> None:
        self._pricing.renew()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._pricing.enter_slot(slot)

    def settle(self, plan: Traffic, granted: Mapping[str, Settlement]) -> LocalTerms:
        """Its sources' residuals take in its own."""
        return replace(super().settle(plan, granted), residual=0.0)


class LinkCohortConfig(AgentConfig):
    capacity: list[float]
    crossing: list[int]
    """How many routes cross each link."""
    buyers: list[str]
    initial_price: list[float] | None = None

    def build(self, context: Context) -> "LinkCohort":
        return LinkCohort(self, context)


class _Sums(NamedTuple):
    """For each link, of one exchange."""

    price: Floats
    capacity: Floats
    bids: Floats
    loads: Loads
    reserved: Floats
    exchange: Exchange[LinkDemands]


class LinkCohort(PricingAgent[LinkDemands, _Sums]):
    """Each link's price is worked out from its own sums alone, as if it were an agent."""

    is_told = {"source": ["link-demands"]}

    def __init__(self, config: LinkCohortConfig, context: Context) -> None:
        super().__init__(config.id, context, (), dict.fromkeys(config.buyers, 1))
        self._capacity, self._crossing = np.array(config.capacity), np.maximum(config.crossing, 1)
        self._pricing = _Pricing(config.initial_price, context)

    @property
    def capacity(self) -> Floats:
        """An event gives all links of a cohort one capacity."""
        return np.full_like(self._capacity, self.supply) if self.supply else self._capacity

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        if type(message) is LinkDemands and max(message.links) >= len(self._capacity):
            raise BadMessage("malformed", "links has one that is not in the cohort", message)
        return super().receive(message, now)

    def offer(self, prices: Mapping[str, Any]) -> list[LinkPrices]:
        price, scale, capacity = self._pricing.price, self._pricing.scale, self.capacity
        offer = LinkPrices(
            **self.envelope(),
            round_trips=self._pricing.round_trips,
            prices=None if price is None else price.tolist(),
            scales=None if scale is None else scale.tolist(),
            share=(capacity / self._crossing).tolist(),
            supply=capacity.tolist(),
        )
        return [offer]

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[LinkDemands]) -> _Sums:
        sums = np.zeros((5, len(self._capacity)))
        for reply in (
            exchange.replies[buyer] for buyer in self.buyers if buyer in exchange.replies
        ):
            links = np.array(reply.links)
            columns = (reply.rate, reply.scale, reply.price_scale, reply.bid, reply.reserved)
            for total, column in zip(sums, columns, strict=True):
                total[links] += column or 0
        rate, scale, price_scale, bids, reserved = np.fmin(sums, HUGE)
        stated = exchange.offers[0].prices if exchange.offers else None
        price = np.where(scale > 0, stated or 0.0, 0.0)
        loads = Loads(rate, scale, price_scale)
        return _Sums(price, self.capacity, bids, loads, reserved, exchange)

    def learn(self, plan: _Sums) -> None:
        replies = plan.exchange.replies.values()
        steps = ((reply.step, sum(reply.scale)) for reply in replies)
        if replies and self._pricing.round_trip_ends(plan.exchange.step or 0, steps):
            self._pricing.learn(plan.bids, plan.loads, plan.capacity)

    def conditions_changed(self) -> None:
        self._pricing.renew()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._pricing.enter_slot(slot)

    @np.errstate(all="ignore")
    def settle(self, plan: _Sums, granted: Mapping[str, Settlement]) -> LocalTerms:
        load, reserved = plan.loads.rate.tolist(), plan.reserved
        loads = LinkLoads(
            **self.envelope(), load=load, reserved=reserved.tolist() if reserved.any() else None
        )
        rows = zip(plan.price.tolist(), plan.capacity.tolist(), load, strict=True)
        return LocalTerms(
            bound=bounded(float(plan.price @ plan.capacity)),
            resources=[Resource(price=p, supply=c, demand=y) for p, c, y in rows],
            grants=[loads] if self.buyers else [],
        )
