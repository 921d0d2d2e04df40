"""Reading a `backbone` scenario, and generating one of any size."""

from typing import Any

from ..common.limits import MAX_SUBCARRIERS
from ..model.backbone.greedy_allocation import FadingCell
from ..model.backbone.problem import HybridProblem, WiredProblem
from ..model.network.problem import Links, Sources
from ..model.routes import Routes
from ..model.utilities.family import Utilities
from .document import Document
from .slots import read_queues
from .tables.links import ROUTE_KEYS, read_links, read_paths
from .tables.table import Table
from .tables.topologies import TopologyRequest, spell_out_demands
from .tables.utilities import DRAWN_WEIGHTS, UTILITY_KEYS, check_price_range, read_utilities

# A fading cell's linear program has a row for each user and each state.
MAX_FADING_USERS = 200
MAX_FADING_GAINS = 50_000

WIRED_TABLES = {
    "links": ("capacity", "initial_price", "from", "to", *TopologyRequest.model_fields),
    "sources": ("demands", "initial_rate", *ROUTE_KEYS, *UTILITY_KEYS),
}


def read_sources(document: Document, links: Links) -> Sources:
    spell_out_demands(document, links.demands)
    table = Table(document, "sources")
    paths, utilities = read_paths(table, links), read_utilities(table)
    check_price_range(table, utilities, Routes(paths, len(links.names)).fair_share(links.capacity))
    table.initial("initial_rate", "source")
    return Sources(paths, utilities, table.names())


TABLES = WIRED_TABLES | {
    "cell": ("theta", "direction", "power"),
    "users": ("gain", "reward", "power", *ROUTE_KEYS),
}


def read(document: Document) -> WiredProblem | HybridProblem:
    links, content = read_links(document), document.content
    if "users" not in content and "cell" not in content:
        return WiredProblem(links, read_sources(document, links))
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
        WiredProblem(links, sources),
        FadingCell(gain, (cell if downlink else users).numbers("power"), downlink),
        read_paths(users, links),
        Utilities.of(reward, 0 * reward),
        users.names(),
        read_queues(document, users.rows),
    )


_RING = [f"ring-{link}" for link in range(16)]
ARCS = [(2 * _RING)[first : first + hops] for first in range(16) for hops in range(1, 5)]


def generate(sources: int) -> dict[str, Any]:
    return {
        "links": {"name": _RING, "capacity": {"log_uniform": [sources, 10 * sources]}},
        "sources": {"count": sources, "route": {"choice": ARCS}, "weight": DRAWN_WEIGHTS},
    }
