"""A source with several routes or with bounds, under `paper`, a textbook method or an own one.

Its best response would put everything on its cheapest route, and no price rule can follow that. So
it takes the proximal step of model/backbone/splitting.py, and moves the centre x̄ towards it:

    τ_j = (x̄_j + a tenth of the mean over its routes) / (ρ·max(U', q))     q is the cheapest price
    x̄ ← x̄ + η·(x - x̄)

A source with one route and α of at least ρ needs no such term. A rate rule may set the rate of each
route, or only their sum, which the same step then splits.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import cast

import numpy as np

from ....model.arrays import Floats
from ....model.backbone.splitting import proximal_split
from ....model.routes import RouteSets
from ....protocol.messages import HUGE, Answer
from ....protocol.pricing import Demand
from ...core.agent import Context
from ...core.own_rule import OwnRates, OwnRule
from ..proximal_demand import LEAST_ALPHA
from ..signals import by_name, link_sums
from .source import MultipathSource, MultipathSourceConfig, Plan, Situation
from .wire import Replies

_CENTRE_STEP = 0.1
"""η. A larger one is faster, until the centre outruns the prices and the two oscillate."""
_FROM_ROUTES = 0.1
"""A larger part brings an unused route in sooner, and jolts its links more."""


class OwnMultipathSourceConfig(MultipathSourceConfig):
    rule: OwnRule | None
    initial_rate: list[float] | None

    def build(self, context: Context) -> "OwnMultipathSource":
        return OwnMultipathSource(self, context)


class OwnMultipathSource(MultipathSource[Floats]):
    """Its state is the proximal centre."""

    def __init__(self, config: OwnMultipathSourceConfig, context: Context) -> None:
        super().__init__(config, context)
        self._paths, self._initial = list(map(np.array, config.paths)), config.initial_rate
        rule, utilities = config.rule, config.preferences.utilities()
        self._own = rule and OwnRates(rule, self.id, utilities, context.clock)
        self._rate: Floats | None = None
        """The last that its rule gave."""

    def respond_to(self, situation: Situation) -> tuple[Replies, Floats]:
        sources, offers, path_price, _, least, most, _ = situation
        sets, utilities, routes = sources.sets, sources.utilities, self.routes
        share = routes.path_min(offers.share)
        share = _scaled(sets, share, np.clip(sets.total(share), least, most))
        centre = share if self.state is None else self.state
        size = np.maximum(sets.total(centre), _FROM_ROUTES * sets.total(share))
        cheapest = sets.least(path_price)
        marginal = np.fmin(np.maximum(utilities.marginal(size), cheapest), HUGE)
        step = centre + (_FROM_ROUTES * size / sets.counts)[sets.source]
        step = np.maximum(step / (LEAST_ALPHA * marginal)[sets.source], 1 / HUGE)
        rate = proximal_split(sources, least, most, centre, step, path_price)
        is_exact = (sets.counts == 1) & (utilities.alpha_at(size) >= LEAST_ALPHA)
        best = np.clip(utilities.demand(cheapest), least, most)
        rate = np.where(is_exact[sets.source], best[sets.source], rate)
        rate = np.maximum(rate, 1e-30 * routes.path_min(offers.share))  # Or a link opens afresh.
        by_link = {}
        if np.isnan(offers.price).any():
            rate = centre
            by_link["bid"] = routes.link_sum(rate * marginal[sets.source] / routes.hops)
        if self._own:
            rate = self._by_rule(self._own, situation, rate, centre, step)
        curvature = utilities.curvature(sets.total(rate))[sets.source]
        sensitivity = np.where(is_exact[sets.source], 1 / curvature, 1 / (curvature + 1 / step))
        by_link["sensitivity"] = routes.link_sum(sensitivity := np.nan_to_num(sensitivity))
        replies = Replies(rate, path_price, sensitivity * path_price, by_link)
        return replies, centre + _CENTRE_STEP * (rate - centre)

    def _by_rule(
        self, own: OwnRates, situation: Situation, best: Floats, centre: Floats, step: Floats
    ) -> Floats:
        """The rule runs once for each set of prices that it has to answer."""
        sources, offers, path_price, _, least, _, is_round = situation
        sets, most = sources.sets, np.maximum(sources.max_rate, least)
        if self._rate is None:
            self._rate = (
                best if self._initial is None else _scaled(sets, centre, np.array(self._initial))
            )
        if is_round or np.isnan(offers.price).any():
            return self._rate
        signals = by_name([quote.signals for quote in offers.quotes])
        widths = self.routes.path_min(offers.capacity).tolist()
        routes = [
            (offers.price[path], width, {name: values[path] for name, values in signals.items()})
            for path, width in zip(self._paths, widths, strict=True)
        ]
        spans = [slice(*span) for span in pairwise([*sets.first.tolist(), len(routes)])]
        bounds = zip(spans, sources.min_rate.tolist(), sources.max_rate.tolist(), strict=True)
        last = self._rate
        answers = own.ask((routes[span], last[span], low, high) for span, low, high in bounds)
        total = np.clip([np.sum(answer) for answer in answers], least, most)
        rate = proximal_split(sources, total, total, centre, step, path_price)
        for span, answer, wanted in zip(spans, answers, total.tolist(), strict=True):
            if isinstance(answer, list) and sum(answer):
                rate[span] = np.multiply(answer, wanted / sum(answer))
        self._rate = rate
        return rate

    def answer(self, plan: Plan[Floats]) -> Sequence[Answer]:
        """A source's signals go to the links of all its routes."""
        answers = super().answer(plan)
        if not (signals := by_name(self._own.signals if self._own else [])):
            return answers
        (demand,), source = answers, self.sources.sets.source
        sums = link_sums(self.routes, {name: values[source] for name, values in signals.items()})
        loads = {
            link: load.model_copy(update={"signals": sums[at]})
            for at, (link, load) in enumerate(cast(Demand, demand).loads.items())
        }
        return [demand.model_copy(update={"loads": loads})]


def _scaled(sets: RouteSets, rate: Floats, total: Floats) -> Floats:
    return rate * np.nan_to_num(total / sets.total(rate))[sets.source]
