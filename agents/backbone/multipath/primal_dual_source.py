"""The source of the default method. model/backbone/primal_dual.py has the recursion.

It replies with its load, the sum of its routes' scales u, and what it would add to a link's scale.
Until all its links have a scale, it only bids. Without rounds, it moves on when its links have
stepped, and in between answers from its last rates.
"""

import numpy as np

from ....model.arrays import Floats
from ....model.backbone.fitting import Usage, rate_errors
from ....model.backbone.primal_dual import Rates
from ...core.agent import Context
from .source import MultipathSource, MultipathSourceConfig, Plan, Situation
from .wire import Replies

_QUORUM = 0.6
"""In async mode, the part of its links, by their scales, that a source waits for. With less, slow
links hold it up less, and it moves further on prices that are out of date."""


class PrimalDualSourceConfig(MultipathSourceConfig):
    def build(self, context: Context) -> "PrimalDualSource":
        return (_SourceOnCohorts if self.places else PrimalDualSource)(self, context)


class PrimalDualSource(MultipathSource[Rates]):
    def __init__(self, config: MultipathSourceConfig, context: Context) -> None:
        super().__init__(config, context)
        self._links_of_each = [*map(len, config.places)] if config.places else 1
        self._learnt = np.full(len(self.routes.hop_link), -1)
        """For each hop, the link's count of round trips when the source last moved on."""

    def respond_to(self, situation: Situation) -> tuple[Replies, Rates]:
        sources, offers, path_price, _, least, most, _ = situation
        rates = self.state or Rates.opening(sources, self.routes, offers.share)
        if np.isnan(offers.scale).any():
            rates = rates.reopened()
            (bids, loads), slope = rates.bids(), 0 * path_price
            by_link = {"bid": bids}
        else:
            path_scale = self.routes.path_sum(offers.scale)
            slope, by_link = rates.scales.size * (path_price / path_scale), {}
            rates, loads = rates.step(path_price, path_scale, least, most)
        by_link |= {"scale": loads.scale, "price_scale": loads.price_scale}
        return Replies(rates.rate, path_price, slope * (rates.rate > 0), by_link), rates

    def learn(self, plan: Plan[Rates]) -> None:
        offers, routes = plan.situation.offers, self.routes
        if self.context.mode != "async" or self.state is None or np.isnan(offers.scale).any():
            self.state = plan.state
            return
        stated = [quote.round_trips or 0 for quote in offers.quotes]
        counts = np.repeat(stated, self._links_of_each)[routes.hop_link]
        source, weight = self.sources.sets.source[routes.hop_flow], offers.scale[routes.hop_link]
        new = np.bincount(source, weight * (counts != self._learnt))
        moved = new >= _QUORUM * np.bincount(source, weight)
        self.state = self.state.mixed(plan.state, moved)
        self._learnt = np.where(moved[source], counts, self._learnt)

    def conditions_changed(self) -> None:
        self.state = self.state and self.state.renewed(self.sources)

    def residual(self, plan: Plan[Rates], rate: Floats, usage: Usage) -> float:
        sources, price = plan.situation.sources, np.fmax(plan.situation.offers.price, 0)
        if not sources.utilities.alpha.any():
            return 0.0
        return float(rate_errors(sources, self.routes, rate, price, usage).max())


class _SourceOnCohorts(PrimalDualSource):
    hears = {"link": ["link-prices", "link-loads"]}
