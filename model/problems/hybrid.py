"""A fading cell and wired sources on one backbone.

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks", (20).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

from ..fading import FadingCell
from ..history import History
from ..limits import MAX_FADING_GAINS, MAX_FADING_USERS, MAX_SUBCARRIERS
from ..problem import Conditions, Population, Problem, Quantity, keep_names
from ..reading.document import Document
from ..reading.table import Table
from ..routes import Routes
from ..slots import read_queues
from ..utilities.family import Utilities
from .links import ROUTE_KEYS, read_links, read_paths
from .network import WIRED_TABLES, NetworkProblem, Sources, read_sources

TABLES = WIRED_TABLES | {
    "cell": ("theta", "direction", "power"),
    "users": ("gain", "reward", "power", *ROUTE_KEYS),
}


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
        if self.history and conditions.past is not None:
            rewards = self.history.utilities(rewards, conditions.past)
        return replace(
            self,
            wired=self.wired.under(Conditions({"source": ~sending}, conditions.supply)),
            cell=FadingCell(conditions.faded(cell.gain), budget, cell.downlink)[kept],
            paths=list(compress(self.paths, kept)),
            rewards=rewards[kept],
            names=keep_names(self.names, kept),
            history=None,
        )


def read_backbone(document: Document) -> NetworkProblem | HybridProblem:
    links, content = read_links(document), document.content
    if "users" not in content and "cell" not in content:
        return NetworkProblem(links, read_sources(document, links))
    sources = read_sources(document, links) if "sources" in content else Sources()
    content.setdefault("cell", {})
    cell = Table(document, "cell", most_rows=1)
    users = Table(document, "users", MAX_FADING_USERS)
    cell.names()
    downlink = cell.choices("direction", ("uplink", "downlink"), "uplink") == ["downlink"]
    if "power" in (users if downlink else cell):
        cause = "the power is each user's on the uplink, and the cell's on the downlink"
        raise (users if downlink else cell).error("power", cause)
    gain = users.matrix("gain")
    if gain.shape[1] > MAX_SUBCARRIERS or gain.size > MAX_FADING_GAINS:
        limits = f"{MAX_SUBCARRIERS:,} states and {MAX_FADING_GAINS:,} values"
        raise users.error("gain", f"past the limit of {limits}")
    reward = cell.numbers("theta", 1.0) * users.numbers("reward", 1.0, zero=True)
    return HybridProblem(
        NetworkProblem(links, sources),
        FadingCell(gain, (cell if downlink else users).numbers("power"), downlink),
        read_paths(users, links),
        Utilities.of(reward, 0 * reward),
        users.names(),
        read_queues(document, users.rows),
    )
