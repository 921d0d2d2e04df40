"""A wired source, or a cohort of them: it answers the price of its path with a rate."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from ...model.arrays import Floats
from ...model.network.centre_momentum import CentreMomentum
from ...model.routes import Routes
from ...model.utilities.preferences import Preferences
from ...protocol.backbone import VirtualBuffer
from ...protocol.codec import Encoded, encode_each
from ...protocol.messages import TINY
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import AgentConfig, Context, all_bounded
from ..core.batch import Batch
from ..core.demand_limits import surplus, within_reach
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.price_steps import PriceSteps
from ..core.pricing_agent import PricingAgent
from ..core.row_terms import RowTerms
from .proximal_demand import ProximalDemand
from .residuals import imbalances, margins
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

    @property
    def batch_key(self) -> Hashable | None:
        is_plain = type(self) is SourceConfig and not self.preferences.own
        return ("source", self.accelerated) if is_plain and len(self.paths) == 1 else None

    def build_batch(self, members: Sequence[Self], context: Context) -> "SourceBatch":
        return SourceBatch(members, context)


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
        self._imbalance = np.zeros(len(config.paths))
        self._price_steps = PriceSteps()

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

    def answer(self, plan: Plan) -> list[Demand]:
        replies, excesses = self._replies(plan)
        loads = {
            offer.sender: load_for(offer, *reply, relative_excess=excess)
            for offer, reply, excess in zip(plan.offers, replies.T.tolist(), excesses, strict=True)
        }
        return [Demand(**self.envelope(), loads=loads)]

    @np.errstate(all="ignore")
    def _replies(self, plan: Plan) -> tuple[Floats, Sequence[float | None]]:
        """For each link, a column of rate, bid, slope and path price, and its relative excess."""
        routes, elasticity = self._routes, 1 / plan.demand.alpha_at(plan.rate)
        load, slope = routes.link_sum(plan.rate), routes.link_sum(plan.rate * elasticity)
        replies = np.array([load, plan.bids, slope, routes.link_min(plan.path_price)])
        if self._last_buffers is None:
            return replies, [None] * routes.links
        # A link weights its buyers by the same slopes, so cohorts change nothing.
        excess = relative_excess(routes, *self._last_buffers, plan.rate * elasticity)
        return replies, excess.tolist()

    def rates(self, plan: Plan) -> Floats:
        return plan.rate

    def learn(self, plan: Plan) -> None:
        """In async mode, the proximal centre moves only after a new price from every link."""
        if self._price_steps.all_advanced(plan.offers):
            self._demand = plan.demand

    def settle(self, plan: Plan, granted: Mapping[str, VirtualBuffer]) -> LocalTerms:
        return self.row_terms(plan, granted).total()

    @np.errstate(all="ignore")
    def row_terms(self, plan: Plan, granted: Mapping[str, VirtualBuffer]) -> RowTerms:
        """Each flow divides its demand by the highest load/capacity on its route."""
        routes, utilities = self._routes, self._utilities
        fullness = np.array([granted[link].load for link in self.sellers]) / plan.capacity
        rate = plan.rate / np.maximum(routes.path_max(fullness), TINY)
        bound = surplus(utilities, plan.path_price, routes.path_min(plan.capacity))
        residual = self._residual(plan, fullness) if self._momentum else np.zeros(len(rate))
        return RowTerms(utilities, rate, bound, {"source_rate": rate}, plan.rate, residual)

    def _residual(self, plan: Plan, fullness: Floats) -> Floats:
        routes, utilities = self._routes, self._utilities
        self._last_buffers, last = (plan.price, fullness), self._imbalance
        self._imbalance = imbalances(routes, plan.price, fullness, plan.share, plan.rate, utilities)
        open_margin = margins(plan.demand, plan.rate, plan.path_price, routes.path_min(plan.share))
        return np.maximum(np.maximum(last, self._imbalance), open_margin)


class SourceBatch(Source, Batch):
    """Each member has a column of its own for each of its links, so no sum mixes two members."""

    def __init__(self, members: Sequence[SourceConfig], context: Context) -> None:
        self._spans = [*pairwise(accumulate((len(m.links) for m in members), initial=0))]
        joint = {
            "links": [link for member in members for link in member.links],
            "paths": [
                [first + link for link in member.paths[0]]
                for member, (first, _) in zip(members, self._spans, strict=True)
            ],
            "preferences": Preferences.joined([member.preferences for member in members]),
        }
        super().__init__(members[0].model_copy(update=joint), context)
        self.speak_for(members)

    def answers(self, plan: Plan) -> list[Encoded]:
        replies, excesses = self._replies(plan)
        loads: list[dict[str, float | None]] = [
            {"rate": rate, "bid": bid, "slope": slope, "path_price": path_price}
            for rate, bid, slope, path_price in zip(*map(all_bounded, replies), strict=True)
        ]
        if self._last_buffers is not None:
            for load, excess in zip(loads, excesses, strict=True):
                load["relative_excess"] = excess
        by_link, rows = [*zip(self.sellers, loads, strict=True)], self.envelopes()
        for fields, (first, end) in zip(rows, self._spans, strict=True):
            fields["loads"] = dict(by_link[first:end])
        return encode_each(Demand, rows)
