"""The link and the source that run an own or a textbook algorithm, as it is written."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...protocol.messages import HUGE, TINY
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import Context, bounded
from ..core.exchange import Exchange
from ..core.own_rule import OwnRates, OwnRule
from .link import Link, LinkConfig
from .signals import by_name, link_sums
from .source import Plan, Source, SourceConfig
from .traffic import Traffic


class OwnLinkConfig(LinkConfig):
    rule: OwnRule
    runs_idle: bool
    """Whether the rule also runs while nobody demands anything. If not, the link opens afresh."""

    def build(self, context: Context) -> "OwnLink":
        return OwnLink(self, context)


class OwnLink(Link):
    def __init__(self, config: OwnLinkConfig, context: Context) -> None:
        super().__init__(config, context)
        self._own, self._runs_idle = config.rule.start(context.clock), config.runs_idle

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        signals = {"signals": self._own.signals or None}
        return [offer.model_copy(update=signals) for offer in super().offer(prices)]

    def decide(self, exchange: Exchange[Load]) -> Traffic:
        """Without buyers it makes no offer, but its rule's price stands."""
        traffic = super().decide(exchange)
        keeps_price = self._runs_idle and not self.buyers and self.context.synchronous
        return traffic._replace(offered_price=self.price or 0.0) if keeps_price else traffic

    def learn(self, plan: Traffic) -> None:
        if self.price is None or not (plan.totals.demand or self._runs_idle):
            self.price = plan.totals.opening_price
            return
        signals = Counter[str]()
        for load in plan.replies:
            signals.update(load.signals or {})
        self.price = self._own(
            plan.totals,
            self.supply,
            self.price,
            buyers=sum(self.buyers.values()),
            sensitivity=bounded(sum(map(_sensitivity, plan.replies))),
            signals=dict(signals),
            queue=self.queue and self.queue.length,
        )


def _sensitivity(load: Load) -> float:
    """A cell states only its slope."""
    return load.sensitivity or load.slope / max(load.path_price, TINY)


class OwnSourceConfig(SourceConfig):
    rule: OwnRule | None
    """Without one, it gives its best response."""
    initial_rate: list[float] | None

    def build(self, context: Context) -> "OwnSource":
        return OwnSource(self, context)


class OwnSource(Source):
    def __init__(self, config: OwnSourceConfig, context: Context) -> None:
        super().__init__(config, context)
        rule, self._paths = config.rule, list(map(np.array, config.paths))
        clock, initial = context.clock, config.initial_rate
        self._own = rule and OwnRates(rule, self.id, self._utilities, clock, initial)

    def decide(self, exchange: Exchange[Load]) -> Plan:
        """The rule runs here, once for each set of prices that it has to answer."""
        plan, own, routes = super().decide(exchange), self._own, self._routes
        if own is None:
            return plan
        own.start_from(plan.rate)
        if any(offer.price is None for offer in plan.offers):
            return plan
        price = plan.price
        if self.context.synchronous or exchange.step is not None:
            signals = by_name([offer.signals for offer in plan.offers])
            own.update(
                (price[path], capacity, {name: values[path] for name, values in signals.items()})
                for path, capacity in zip(
                    self._paths, routes.path_min(plan.capacity).tolist(), strict=True
                )
            )
        rate = np.array(own.rates)
        with np.errstate(over="ignore"):
            return plan._replace(rate=rate, bids=price * routes.link_sum(rate))

    @np.errstate(all="ignore")
    def answer(self, plan: Plan) -> list[Demand]:
        (demand,), routes = super().answer(plan), self._routes
        curvature = (
            plan.demand.alpha_at(plan.rate) * self._utilities.marginal(plan.rate) / plan.rate
        )
        sensitivity = np.fmin(routes.link_sum(np.nan_to_num(1 / curvature)), HUGE).tolist()
        signals = link_sums(routes, by_name(self._own.signals if self._own else []))
        loads = {
            link: load.model_copy(update={"sensitivity": sensitivity[at], "signals": signals[at]})
            for at, (link, load) in enumerate(demand.loads.items())
        }
        return [demand.model_copy(update={"loads": loads})]
