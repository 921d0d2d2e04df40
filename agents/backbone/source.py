"""A wired source, or a cohort of them: it answers the price of its path with a rate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.network.centre_momentum import CentreMomentum
from ...model.routes import Routes
from ...model.utilities.preferences import Preferences
from ...protocol.backbone import VirtualBuffer
from ...protocol.messages import TINY
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import AgentConfig, Context
from ..core.demand_limits import surplus, within_reach
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from .proximal_demand import ProximalDemand
from .residuals import imbalance, margin
from .traffic import load_for
from .transfer import relative_excess

LEAST_OPENING_BID = 1e-3
"""As a part of the marginal utility. A lower one opens an idle link nearer to its price of 0, and
leaves a link that then fills further to climb."""
_BOTTLENECK_EXPONENT = 4
"""An opening bid is split between links as share^-4. A higher exponent puts more of it on the
likely bottleneck, which costs rounds when that guess is wrong."""


class SourceConfig(AgentConfig):
    links: list[str]
    paths: list[list[int]]
    """For each source, positions in `links`."""
    preferences: Preferences
    accelerated: bool = False
    """Whether it does its part of the default method, beyond a best response."""

    @property
    def routes(self) -> list[list[str]]:
        return [[self.links[link] for link in path] for path in self.paths]

    def build(self, context: Context) -> "Source":
        return Source(self, context)


class Plan(NamedTuple):
    offers: list[Price]
    price: Floats
    capacity: Floats
    share: Floats
    path_price: Floats
    rate: Floats
    bids: Floats
    demand: ProximalDemand


class Source(PricingAgent[Load, Plan]):
    hears = {"link": ["price", "virtual-buffer"]}
    learns_once_a_round_trip = True

    def __init__(self, config: SourceConfig, context: Context) -> None:
        super().__init__(config.id, context, config.links)
        self._routes = Routes(config.paths, len(config.links))
        self._utilities = config.preferences.utilities()
        self._demand: ProximalDemand | None = None
        self._momentum = CentreMomentum.at_rest(len(config.paths)) if config.accelerated else None
        self._last_buffers: tuple[Floats, Floats] | None = None
        """The links' prices, and their load over capacity, in the last certified round."""
        self._imbalance = 0.0
        self._steps_learnt: list[int | None] = [None] * len(config.links)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> Plan:
        routes = self._routes
        offers = [exchange.prices[link] for link in self.sellers]
        price = np.array([offer.price or 0.0 for offer in offers])
        capacity = np.array([max(offer.supply, TINY) for offer in offers])
        share = np.array([max(offer.share, TINY) for offer in offers])
        path_price, fair_share = routes.path_sum(price), routes.path_min(share)
        demand = self._demand or ProximalDemand(self._utilities, fair_share, self._momentum)
        rate = within_reach(demand.rate(path_price), routes.path_min(capacity))
        bids = np.zeros(routes.links)
        unpriced = np.array([offer.price is None for offer in offers])
        if unpriced.any():
            rate, bids = self._open(demand, rate, path_price, np.where(unpriced, share, np.inf))
        else:
            demand = demand.after(rate, path_price, fair_share)
        bids += price * routes.link_sum(rate)
        return Plan(offers, price, capacity, share, path_price, rate, bids, demand)

    def _open(
        self, demand: ProximalDemand, wanted: Floats, path_price: Floats, share: Floats
    ) -> tuple[Floats, Floats]:
        """On links with no price yet, take an equal share and bid most on the tightest."""
        routes = self._routes
        tightest = routes.path_min(share)
        rate = np.minimum(wanted, tightest)
        marginal = demand.marginal(rate)
        unpaid = rate * np.maximum(marginal - path_price, LEAST_OPENING_BID * marginal)
        tightness = tightest[routes.hop_flow] / share[routes.hop_link]
        split = np.nan_to_num(tightness**_BOTTLENECK_EXPONENT)
        portion = unpaid / np.maximum(np.bincount(routes.hop_flow, split), 1)
        return rate, routes.hop_sum(split * portion[routes.hop_flow])

    @np.errstate(all="ignore")
    def answer(self, plan: Plan) -> list[Demand]:
        routes, elasticity = self._routes, 1 / plan.demand.alpha_at(plan.rate)
        load, slope = routes.link_sum(plan.rate), routes.link_sum(plan.rate * elasticity)
        replies = np.array([load, plan.bids, slope, routes.link_min(plan.path_price)]).T.tolist()
        excesses = [None] * routes.links
        if self._last_buffers:
            # A link weights its buyers by the same slopes, so cohorts change nothing.
            excesses = relative_excess(routes, *self._last_buffers, plan.rate * elasticity).tolist()
        loads = {
            offer.sender: load_for(offer, *reply, relative_excess=excess)
            for offer, reply, excess in zip(plan.offers, replies, excesses, strict=True)
        }
        return [Demand(**self.envelope(), loads=loads)]

    def rates(self, plan: Plan) -> Floats:
        return plan.rate

    def learn(self, plan: Plan) -> None:
        """In async mode, the proximal centre moves only after a new price from every link."""
        steps = [offer.step for offer in plan.offers]
        pairs = zip(steps, self._steps_learnt, strict=True)
        if all(new is None or new != old for new, old in pairs):
            self._demand, self._steps_learnt = plan.demand, steps

    @np.errstate(all="ignore")
    def settle(self, plan: Plan, granted: Mapping[str, VirtualBuffer]) -> LocalTerms:
        """Each flow divides its demand by the highest load/capacity on its route."""
        routes, utilities = self._routes, self._utilities
        fullness = np.array([granted[link].load for link in self.sellers]) / plan.capacity
        rate = plan.rate / np.maximum(routes.path_max(fullness), TINY)
        bound = surplus(utilities, plan.path_price, routes.path_min(plan.capacity))
        terms = LocalTerms.of_consumers(utilities, rate, bound, source_rate=rate).asking(plan.rate)
        if self._momentum is None:
            return terms
        self._last_buffers, last = (plan.price, fullness), self._imbalance
        self._imbalance = imbalance(routes, plan.price, fullness, plan.share, plan.rate, utilities)
        open_margin = margin(plan.demand, plan.rate, plan.path_price, routes.path_min(plan.share))
        return replace(terms, residual=max(last, self._imbalance, open_margin))
