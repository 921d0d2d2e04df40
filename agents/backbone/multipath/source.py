"""A source with several routes or bounds, or a cohort of them. A method fills in `respond_to`."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ....model.arrays import Floats
from ....model.backbone.fitting import Usage, aims, fitted, meets_minimum, reserved_part
from ....model.backbone.multipath import MultipathSources
from ....model.routes import Routes
from ....model.utilities.preferences import Preferences
from ....protocol.codec import BadMessage
from ....protocol.messages import HUGE, Answer
from ....protocol.pricing import Load
from ...core.agent import AgentConfig, Context, Effect
from ...core.exchange import Exchange
from ...core.local_terms import LocalTerms
from ...core.price_steps import PriceSteps
from ...core.pricing_agent import PricingAgent
from .wire import LinkCohorts, Offers, Replies, SingleLinks

State = TypeVar("State")
"""What a method keeps from one exchange to the next."""


class MultipathSourceConfig(AgentConfig):
    links: list[str]
    """The agents that speak for its links."""
    places: list[list[int]] | None = None
    """If those are cohorts, where its links stand in each."""
    paths: list[list[int]]
    """All routes, source by source, as positions among its links."""
    counts: list[int]
    preferences: Preferences
    min_rate: list[float]
    max_rate: list[float]
    """Where there is none, the largest number on the wire."""
    series: dict[str, list[list[float]]] = {}
    tolerance: float
    reports_routes: bool = True

    @property
    def routes(self) -> list[list[str]]:
        return [] if self.places else [[self.links[link] for link in path] for path in self.paths]

    def sources(self) -> MultipathSources:
        most = np.array(self.max_rate)
        return MultipathSources(
            self.paths,
            self.preferences.utilities(),
            counts=np.array(self.counts),
            min_rate=np.array(self.min_rate),
            max_rate=np.where(most < HUGE, most, np.inf),
            series={key: np.array(values) for key, values in self.series.items()},
        )


class Situation(NamedTuple):
    """What a source responds to."""

    sources: MultipathSources
    offers: Offers
    path_price: Floats
    """A link that has no price yet counts as free."""
    width: Floats
    """The sum of its routes' narrowest capacities."""
    least: Floats
    most: Floats
    is_round: bool
    """Whether these prices only serve a certificate, beside the stream of async mode."""


class Plan(NamedTuple, Generic[State]):
    situation: Situation
    replies: Replies
    state: State


class MultipathSource(PricingAgent[Load, Plan[State]]):
    hears = {"link": ["price", "virtual-buffer"]}
    learns_once_a_round_trip = True

    def __init__(self, config: MultipathSourceConfig, context: Context) -> None:
        super().__init__(config.id, context, config.links)
        self._config, self._every_slot = config, config.sources()
        self.needs_call = bool(config.series)
        self._slot, self.sources = 0, self._every_slot.in_slot(0)
        self.routes = Routes(config.paths, 1 + max(map(max, config.paths)))
        self._wire: SingleLinks | LinkCohorts = SingleLinks(self.routes)
        if config.places:
            places = dict(zip(config.links, config.places, strict=True))
            self._wire = LinkCohorts(self.routes, places)
        self.state: State | None = None
        self._price_steps = PriceSteps()

    @abstractmethod
    def respond_to(self, situation: Situation) -> tuple[Replies, State]:
        """Its replies, and the state that it would go on from."""

    def residual(self, plan: Plan[State], rate: Floats, usage: Usage) -> float:
        return 0.0

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        if not self._wire.fits(message):
            raise BadMessage("malformed", "its lists are not as long as its cohort", message)
        return super().receive(message, now)

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if slot != self._slot:
            self._slot, self.sources = slot, self._every_slot.in_slot(slot)
            self.conditions_changed()

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> Plan[State]:
        sources, routes = self.sources, self.routes
        offers = self._wire.offers([exchange.prices[link] for link in self.sellers])
        path_price = routes.path_sum(np.fmax(offers.price, 0))
        width = sources.sets.total(routes.path_min(offers.capacity))
        bounds = aims(sources, path_price, width, self._config.tolerance)
        is_round = not self.context.synchronous and exchange.step is None
        situation = Situation(sources, offers, path_price, width, *bounds, is_round)
        replies, state = self.respond_to(situation)
        if sources.min_rate.any():
            replies.by_link["reserved"] = routes.link_sum(reserved_part(sources, replies.rate))
        return Plan(situation, replies, state)

    @np.errstate(all="ignore")
    def answer(self, plan: Plan[State]) -> Sequence[Answer]:
        answers = self._wire.answers(self.envelope(), plan.situation.offers, plan.replies)
        if not self.context.clock:
            return answers
        path_rates = {"path_rates": np.fmin(plan.replies.rate, HUGE).tolist()}
        return [answer.model_copy(update=path_rates) for answer in answers]

    def rates(self, plan: Plan[State]) -> Floats:
        return self.sources.sets.total(plan.replies.rate)

    def learn(self, plan: Plan[State]) -> None:
        if self._price_steps.all_advanced(plan.situation.offers.quotes):
            self.state = plan.state

    @np.errstate(all="ignore")
    def settle(self, plan: Plan[State], granted: Mapping[str, Any]) -> LocalTerms:
        sources, offers, path_price, width, *_ = plan.situation
        sets, utilities = sources.sets, sources.utilities
        usage = Usage(offers.capacity, *self._wire.loads([granted[link] for link in self.sellers]))
        rate = fitted(sources, self.routes, plan.replies.rate, usage)
        total, surplus = sets.total(rate), surplus_of(sources, path_price, width)
        by_route = {"path_rate": rate} if self._config.reports_routes else {}
        terms = LocalTerms.of_consumers(utilities, total, surplus, source_rate=total, **by_route)
        utility = terms.utility if meets_minimum(sources, total).all() else -np.inf
        terms = replace(terms, utility=utility, residual=self.residual(plan, rate, usage))
        return terms.asking(self.rates(plan))


@np.errstate(all="ignore")
def surplus_of(sources: MultipathSources, path_price: Floats, width: Floats) -> Floats:
    """Each source's term of the bound, at its cheapest route's price. As for a source with one
    route, it allows twice the rate that the links could carry."""
    return sources.surplus(path_price, 2 * width)
