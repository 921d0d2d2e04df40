"""A wired source, or a cohort of them: it answers the price of its path with a rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from ...model.arrays import Floats
from ...model.routes import Routes
from ...model.utilities.preferences import Preferences
from ...protocol.backbone import VirtualBuffer
from ...protocol.messages import TINY, Settlement
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.demand_limits import surplus
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from .proximal_demand import Appetite


class SourceConfig(AgentConfig):
    links: list[str]
    paths: list[list[int]]
    """For each source, positions in `links`."""
    preferences: Preferences

    def build(self, context: Context) -> "Source":
        return Source(self, context)


@dataclass(frozen=True)
class _Claim:
    offers: list[Price]
    capacity: Floats
    path_price: Floats
    rate: Floats
    bids: Floats
    appetite: Appetite


class Source(PricingAgent[Load, _Claim]):
    hears = {"link": ["price", "virtual-buffer"]}

    def __init__(self, config: SourceConfig, context: Context) -> None:
        super().__init__(config.id, context, config.links)
        self._routes = Routes(config.paths, len(config.links))
        self._utilities = config.preferences.utilities()
        self._appetite: Appetite | None = None
        self._steps_learnt: list[int | None] = [None] * len(config.links)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> _Claim:
        routes = self._routes
        offers = [exchange.prices[link] for link in self.sellers]
        price = np.array([offer.price or 0.0 for offer in offers])
        capacity = np.array([max(offer.supply, TINY) for offer in offers])
        share = np.array([max(offer.share, TINY) for offer in offers])
        path_price, fair_share = routes.path_sum(price), routes.path_min(share)
        appetite = self._appetite or Appetite(self._utilities, fair_share)
        rate = appetite.demand(path_price, routes.path_min(capacity))
        bids = np.zeros(routes.links)
        unpriced = np.array([offer.price is None for offer in offers])
        if unpriced.any():
            rate, bids = self._open(appetite, rate, path_price, np.where(unpriced, share, np.inf))
        else:
            appetite = appetite.after(rate, path_price, fair_share)
        bids += price * routes.link_sum(rate)
        return _Claim(offers, capacity, path_price, rate, bids, appetite)

    def _open(
        self, appetite: Appetite, wanted: Floats, path_price: Floats, share: Floats
    ) -> tuple[Floats, Floats]:
        """On links with no price yet, take an equal share and bid most on the tightest."""
        routes = self._routes
        tightest = routes.path_min(share)
        rate = np.minimum(wanted, tightest)
        worth = appetite.worth(rate)
        unpaid = rate * np.maximum(worth - path_price, 1e-3 * worth)
        blame = np.nan_to_num((tightest[routes.hop_flow] / share[routes.hop_link]) ** 4)
        portion = unpaid / np.maximum(np.bincount(routes.hop_flow, blame), 1)
        return rate, routes.hop_sum(blame * portion[routes.hop_flow])

    @np.errstate(all="ignore")
    def answer(self, plan: _Claim) -> list[Demand]:
        routes = self._routes
        sums = np.array(
            [
                routes.link_sum(plan.rate),
                plan.bids,
                routes.link_sum(plan.rate * plan.appetite.elasticity(plan.rate)),
                routes.link_min(plan.path_price),
            ]
        )
        loads = {}
        for offer, column in zip(plan.offers, sums.T.tolist(), strict=True):
            rate, bid, slope, path_price = map(bounded, column)
            loads[offer.sender] = Load(
                rate=rate, bid=bid, slope=slope, path_price=path_price, step=offer.step
            )
        return [Demand(**self.envelope(), loads=loads)]

    def learn(self, plan: _Claim) -> None:
        """Habits must not outrun prices, so in async mode they keep the slowest link's pace."""
        steps = [offer.step for offer in plan.offers]
        if all(
            new is None or new != old for new, old in zip(steps, self._steps_learnt, strict=True)
        ):
            self._appetite, self._steps_learnt = plan.appetite, steps

    @np.errstate(all="ignore")
    def settle(self, plan: _Claim, granted: Mapping[str, Settlement]) -> LocalTerms:
        routes, utilities = self._routes, self._utilities
        load = np.array([cast(VirtualBuffer, granted[link]).load for link in self.sellers])
        rate = plan.rate / routes.path_max(load / plan.capacity)
        bound = surplus(utilities, plan.path_price, routes.path_min(plan.capacity))
        return LocalTerms.of_consumers(utilities, rate, bound, source_rate=rate)
