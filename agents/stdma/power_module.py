"""The power module of `stdma`: it alone knows the gains, and answers prices with feasible sets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.channels.fading_process import FadingProcess
from ...model.stdma.feasible_sets import Airspace
from ...model.stdma.paper_search import increasing_demand_greedy
from ...model.stdma.set_search import Method, Proposal, Query, Search, searcher
from ...protocol.schedule import FeasibleSet
from ...protocol.stdma import Sets, SlotPrices
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent


class SetFinderConfig(AgentConfig):
    base_station: str
    gain: list[list[float]]
    fading: FadingProcess | None
    sinr: list[float]
    noise: list[float]
    max_power: list[float]
    clash: list[list[bool]]
    method: Method

    @property
    def thinking_time(self) -> float:
        return min(len(self.gain) ** 2 / 1000, 30)

    def build(self, context: Context) -> "SetFinder":
        return SetFinder(self, context)


class SetFinder(PricingAgent[Sets, Sets]):
    hears = {"base-station": ["slot-prices", "schedule"]}
    needs_call = True

    def __init__(self, config: SetFinderConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        self._gains = Gains((), config.gain, config.fading)
        self._method: Method = config.method
        self._columns = np.array([config.sinr, config.noise, config.max_power])
        self._clash = np.array(config.clash)
        self.thinks_long = config.thinking_time > 1
        self._search: tuple[object, Airspace, Search] | None = None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Sets]) -> Sets:
        offer: SlotPrices = exchange.prices[self.sellers[0]]
        airspace, search = self._search_among(offer.links)
        if offer.demand is not None:
            sets = increasing_demand_greedy(airspace, np.array(offer.demand))
            proposal = Proposal([*sets, *((link,) for link in range(len(offer.links)))], np.inf)
        elif offer.price is not None:
            barred = (tuple(np.searchsorted(offer.links, links).tolist()) for links in offer.barred)
            proposal = search(Query(np.array(offer.price), tuple(barred)))
        else:
            return Sets(**self.envelope(), sets=[])
        feasible = [
            FeasibleSet(users=[offer.links[link] for link in members], power=power.tolist())
            for members in proposal.sets
            if (power := airspace.least_powers(members)) is not None
        ]
        most_worth = None if offer.price is None else bounded(proposal.most_worth)
        return Sets(**self.envelope(), sets=feasible, most_worth=most_worth)

    def answer(self, plan: Sets) -> list[Sets]:
        return [plan]

    def settle(self, plan: Sets, granted: Mapping[str, Any]) -> LocalTerms:
        return LocalTerms(0.0)

    def _search_among(self, links: list[int]) -> tuple[Airspace, Search]:
        """The same search for as long as links and gains are the same, so that it can go on."""
        if self._search is None or self._search[0] != (links, self._gains.slot):
            airspace = Airspace(self._gains.all, *self._columns, clash=self._clash)
            airspace = airspace[np.array(links, np.intp)]
            self._search = (links, self._gains.slot), airspace, searcher(airspace, self._method)
        return self._search[1:]
