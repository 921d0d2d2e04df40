"""The base station of `stdma`: it prices the links' slots, and never learns a gain.

Its first round gathers the demands, and its second the sets of a first schedule. Each later round
is one query of model/stdma/branch_and_price.py.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.stdma.feasible_sets import Members
from ...model.stdma.pricing_problem import Method, Proposal
from ...protocol.identity import split_id
from ...protocol.messages import HUGE
from ...protocol.schedule import FeasibleSet, Turn
from ...protocol.stdma import Schedule, Sets, SlotPrices
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent

if TYPE_CHECKING:
    from ...model.stdma.branch_and_price import BranchAndPrice

_Replies = Mapping[str, Any]


class BaseStationConfig(AgentConfig):
    users: list[str]
    power_module: str
    integer: bool
    method: Method
    gains_move: bool

    def build(self, context: Context) -> "BaseStation":
        return BaseStation(self, context)


class BaseStation(PricingAgent[Any, _Replies]):
    hears = {"user": ["slot-demand"], "power-module": ["sets"]}

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        buyers = dict.fromkeys([*config.users, config.power_module], 1)
        super().__init__(config.id, context, (), buyers)
        self._config, self._slot = config, 0
        self.thinks_long = len(config.users) > 100
        self._demand: dict[str, float] = {}
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._users = [user for user in self._config.users if user in self.buyers]
        self._links = [split_id(user)[1] for user in self._users]
        self._known: dict[Members, FeasibleSet] = {}
        self._search: BranchAndPrice | None = None
        self._searched_for = np.zeros(0)

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if slot != self._slot and self._config.gains_move:
            self._slot = slot
            self.conditions_changed()

    def offer(self, prices: Mapping[str, Any]) -> list[SlotPrices]:
        asked: dict[str, Any] = {}
        if self._search and (query := self._search.query):
            asked["price"] = query.price.tolist()
            asked["barred"] = [self._known[members].users for members in query.barred]
        elif not self._search and self._demand.keys() >= set(self._users):
            asked["demand"] = [self._demand[user] for user in self._users]
        return [SlotPrices(**self.envelope(), links=self._links, **asked)]

    def decide(self, exchange: Exchange[Any]) -> _Replies:
        return exchange.replies

    @np.errstate(all="ignore")
    def learn(self, plan: _Replies) -> None:
        from ...model.stdma.branch_and_price import BranchAndPrice  # HiGHS is slow to import.

        self._demand |= {user: min(plan[user].slots, 1e30) for user in self._users}
        answer: Sets = plan[self._config.power_module]
        position = {link: at for at, link in enumerate(self._links)}
        sets = {
            tuple(position[link] for link in feasible.users): feasible
            for feasible in answer.sets
            if feasible.users == sorted(position.keys() & feasible.users)
        }
        self._known |= sets
        if self._search and self._search.query and answer.most_worth is not None:
            self._search.receive(Proposal(list(sets), answer.most_worth))
        elif not self._search and all((at,) in sets for at in position.values()):
            demand = self._searched_for = np.array([self._demand[user] for user in self._users])
            config = self._config
            self._search = BranchAndPrice(demand, config.integer, config.method, list(sets))

    def settle(self, plan: _Replies, granted: Mapping[str, Any]) -> LocalTerms:
        """Agents maximise, so its utility and its bound are those of minus the length."""
        if (search := self._search) is None:
            return LocalTerms(0.0, -HUGE, grants=[Schedule(**self.envelope(), turns=[])])
        turns = [
            Turn(**self._known[members].model_dump(), slots=bounded(slots))
            for members, slots in search.schedule.items()
        ]
        return LocalTerms(
            bound=-search.bound,
            utility=-search.length,
            payment=search.length,
            grants=[Schedule(**self.envelope(), turns=turns)],
            finished=search.query is None,
            schedule=turns,
        ).at(demand=self._searched_for)
