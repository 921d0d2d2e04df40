"""The power module of `stdma`: it alone knows the gains, and solves the pricing problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.channels.fading_process import FadingProcess
from ...model.stdma.feasible_sets import SinrModel
from ...model.stdma.idgs import idgs
from ...model.stdma.pricing_problem import Method, PricingSolver, Proposal, Query
from ...protocol.schedule import FeasibleSet
from ...protocol.stdma import Sets, SlotPrices
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent


class PowerModuleConfig(AgentConfig):
    base_station: str
    gain: list[list[float]]
    fading: FadingProcess | None
    sinr: list[float]
    noise: list[float]
    max_power: list[float]
    shares_node: list[list[bool]]
    method: Method

    @property
    def thinking_time(self) -> float:
        return min(len(self.gain) ** 2 / 1000, 30)

    def build(self, context: Context) -> "PowerModule":
        return PowerModule(self, context)


class PowerModule(PricingAgent[Sets, Sets]):
    hears = {"base-station": ["slot-prices", "schedule"]}
    needs_call = True

    def __init__(self, config: PowerModuleConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        self._gains = Gains((), config.gain, config.fading)
        self._config = config
        self.thinks_long = config.thinking_time > 1
        self._solver_is_for: object = None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Sets]) -> Sets:
        offer: SlotPrices = exchange.prices[self.sellers[0]]
        solver = self._solver_for(offer.links)
        if offer.demand is not None:
            sets = idgs(solver.model, np.array(offer.demand))
            proposal = Proposal([*sets, *((link,) for link in range(len(offer.links)))], np.inf)
        elif offer.price is not None:
            barred = (tuple(np.searchsorted(offer.links, links).tolist()) for links in offer.barred)
            proposal = solver.solve(Query(np.array(offer.price), tuple(barred)))
        else:
            return Sets(**self.envelope(), sets=[])
        feasible = [
            FeasibleSet(users=[offer.links[link] for link in members], power=power.tolist())
            for members in proposal.sets
            if (power := solver.model.least_powers(members)) is not None
        ]
        bound = None if offer.price is None else bounded(proposal.bound)
        return Sets(**self.envelope(), sets=feasible, most_worth=bound)

    def answer(self, plan: Sets) -> list[Sets]:
        return [plan]

    def settle(self, plan: Sets, granted: Mapping[str, Any]) -> LocalTerms:
        return LocalTerms(0.0)

    def _solver_for(self, links: list[int]) -> PricingSolver:
        """The same solver for as long as links and gains are the same, so that it can resume."""
        if self._solver_is_for != (links, self._gains.slot):
            self._solver_is_for, config = (links, self._gains.slot), self._config
            columns = config.sinr, config.noise, config.max_power, config.shares_node
            model = SinrModel(self._gains.all, *map(np.array, columns))
            self._solver = PricingSolver(model[np.array(links, np.intp)], config.method)
        return self._solver
