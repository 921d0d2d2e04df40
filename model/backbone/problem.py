"""A fading cell and wired sources on one backbone.

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks", (20).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

from ..history import History
from ..network.problem import NetworkProblem
from ..problem import Conditions, Population, Problem, Quantity, keep_names
from ..routes import Routes
from ..utilities.family import Utilities
from .greedy_allocation import FadingCell


@dataclass(frozen=True)
class HybridProblem(Problem):
    wired: NetworkProblem
    cell: FadingCell
    paths: list[list[int]]
    rewards: Utilities
    """Linear, with theta times the reward as the weight."""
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

    def under(self, conditions: Conditions) -> Self:
        kept, cell = conditions.present("user", len(self.paths)), self.cell
        budget = conditions.supplied("base-station", cell.budget) if cell.downlink else cell.budget
        rewards, sending = self.rewards, conditions.present("source", len(self.wired.sources.paths))
        if self.history and conditions.history is not None:
            rewards = self.history.utilities(rewards, conditions.history)
        return replace(
            self,
            wired=self.wired.under(Conditions({"source": ~sending}, conditions.supply)),
            cell=FadingCell(conditions.faded(cell.gain), budget, cell.downlink)[kept],
            paths=list(compress(self.paths, kept)),
            rewards=rewards[kept],
            names=keep_names(self.names, kept),
            history=None,
        )
