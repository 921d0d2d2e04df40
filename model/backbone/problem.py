"""Wired sources s and the users i of a fading cell, on one backbone.

    maximise    Σ_s U_s(x_s) + θ·Σ_i r_i·x_i
    subject to  Σ_{s ∋ l} x_s + Σ_{i ∋ l} x_i ≤ c_l     multiplier p_l
                the users' rates lie in the ergodic capacity region of the powers P
                E[P_i] ≤ P_max,i                        multiplier μ_i; one sum on the downlink
                x ≥ 0, P ≥ 0

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks", (20).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from ...common.errors import enumerate_some
from ..constraint import Constraint, rate_carried, within_budget
from ..dual_function import DualTerms, Multipliers
from ..history import History
from ..network.problem import NetworkProblem
from ..problem import Allocation, Conditions, Flows, Population, Problem, Quantity, keep_names
from ..routes import Routes
from ..utilities.family import Utilities
from .greedy_allocation import FadingCell
from .uplink_region import fullest_set


class WiredProblem(NetworkProblem):
    """Sources alone, their (19).

    maximise    Σ_s U_s(x_s)
    subject to  Σ_{s ∋ l} x_s ≤ c_l     multiplier p_l
                x ≥ 0
    """


@dataclass(frozen=True)
class HybridProblem(Problem):
    """Sources and a fading cell: the whole problem above."""

    wired: WiredProblem
    cell: FadingCell
    paths: list[list[int]]
    rewards: Utilities
    """Linear, with the weight θ·r."""
    names: list[str] | None = None
    history: History | None = None

    @property
    def populations(self) -> dict[str, Population]:
        return self.wired.populations | {
            "user": Population("user", len(self.paths), self.names),
            "base-station": Population("base-station", 1),
        }

    @property
    def quantities(self) -> dict[str, Quantity]:
        each = Quantity("user", (len(self.paths),))
        own = {"rate": each, "power": Quantity("user", self.cell.gain.shape, averaged=True)}
        return self.wired.quantities | own | ({self.history.quantity: each} if self.history else {})

    @property
    def supplies(self) -> dict[str, list[float]]:
        spender = "base-station" if self.cell.downlink else "user"
        return self.wired.supplies | {spender: self.cell.budget.tolist()}

    @property
    def gains_a_user(self) -> int:
        return self.cell.gain.shape[1]

    @cached_property
    def utilities(self) -> Utilities:
        """Of all flows: the sources, then the users."""
        return self.wired.utilities + self.rewards

    @cached_property
    def routes(self) -> Routes:
        return Routes([*self.wired.sources.paths, *self.paths], self.wired.routes.links)

    @property
    def flows(self) -> Flows:
        ceiling = self.routes.path_min(self.wired.route_capacity)
        return Flows(self.utilities, ceiling, len(self.wired.sources.paths))

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        cell, rate, power = self.cell, allocation["rate"], allocation["power"]
        yield self.wired.links.within_capacity(self.routes, self.flows.rates(allocation))
        yield rate_carried(rate, "<=", cell.carried(power))
        spent = cell.spent(power).mean(axis=1)
        if cell.downlink:
            yield within_budget(spent, cell.budget)
            return
        yield Constraint("user", "the mean of power", spent, "<=", "its row has", cell.budget)
        users, capacity = fullest_set(rate, cell.gain * power)
        field = f"the rate of {enumerate_some(map(self.populations['user'].name, users.tolist()))}"
        total, most = np.array([[rate[users].sum()], [capacity]])
        yield Constraint("base-station", field, total, "<=", "their powers carry", most)

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms:
        """The base station's term covers the users'."""
        price, links = self.wired.links.dual_terms(self.routes, multipliers)
        flows, cell = self.flows, self.cell
        surplus = self.utilities.surplus(price, flows.ceiling)
        surplus[flows.sources :] = 0
        reward = np.maximum(self.rewards.weight - price[flows.sources :], 0)
        power_price = multipliers.vector("base-station", 0, "power_price", len(cell.budget))
        return DualTerms(surplus, links + cell.dual_value(reward, power_price))

    def under(self, conditions: Conditions) -> Self:
        kept, cell, power = conditions.present("user", len(self.paths)), self.cell, self.cell.budget
        budget = conditions.supplied("base-station", power) if cell.downlink else power[kept]
        rewards, sending = self.rewards, conditions.present("source", len(self.wired.sources.paths))
        if self.history and conditions.history is not None:
            rewards = self.history.utilities(rewards, conditions.history)
        return replace(
            self,
            wired=self.wired.under(Conditions({"source": ~sending}, conditions.supply)),
            cell=FadingCell(conditions.faded(cell.gain)[kept], budget, cell.downlink),
            paths=list(compress(self.paths, kept)),
            rewards=rewards[kept],
            names=keep_names(self.names, kept),
            history=None,
        )
