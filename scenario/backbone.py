"""Reading a `backbone` scenario, and generating one of any size."""

from itertools import chain
from typing import Any

import numpy as np

from ..common.limits import LARGEST, MAX_LINKS_WITH_CELLS, MAX_SUBCARRIERS
from ..model.arrays import Floats, Ints
from ..model.backbone.greedy_allocation import FadingCell
from ..model.backbone.multipath import MultipathProblem, MultipathSources
from ..model.backbone.problem import HybridProblem, WiredProblem
from ..model.network.problem import Links, Sources
from ..model.routes import Routes, RouteSets
from ..model.utilities.family import Utilities
from .document import Document
from .slots import TimeTable, read_demands, read_queues
from .tables.links import read_links
from .tables.nodes import NODE_KEYS
from .tables.routes import ROUTE_KEYS, Route, named, read_paths, read_route_sets
from .tables.table import Table
from .tables.topologies import TopologyRequest
from .tables.traffic import TRAFFIC_KEYS, expand_sources
from .tables.utilities import DRAWN_WEIGHTS, UTILITY_KEYS, check_price_range, read_utilities

# A fading cell's linear program has a row for each user and each state.
MAX_FADING_USERS = 200
MAX_FADING_GAINS = 50_000

_MULTIPATH_KEYS = ("routes", "paths", "min_rate", "max_rate")

WIRED_TABLES = {
    "links": (
        "capacity",
        "initial_price",
        "latency",
        "buffer",
        "period",
        "from",
        "to",
        *TopologyRequest.model_fields,
    ),
    "nodes": NODE_KEYS,
    "sources": (
        *TRAFFIC_KEYS,
        "initial_rate",
        "period",
        "routing",
        *ROUTE_KEYS,
        *_MULTIPATH_KEYS,
        *UTILITY_KEYS,
    ),
}


def read_sources(document: Document, links: Links, *, over_time: bool = False) -> Sources:
    if series := expand_sources(document, links, over_time=over_time):
        time = document.keyed("time", document.content["time"], TimeTable.model_fields)
        if "demands" in time:
            raise document.error("time.demands", "this comes from sources.demands")
        time["demands"] = dict.fromkeys(series.columns, series.amounts)
    table, routes, counts = _routed_table(document, links)
    utilities, sets = read_utilities(table), RouteSets(counts)
    sources = Sources(routes, utilities, table.names())
    typical_rate = sets.total(Routes(routes, len(links.names)).fair_share(links.capacity))
    demands = read_demands(document, table.rows) if over_time else {}
    if demands or any(key in table for key in _MULTIPATH_KEYS):
        least, most = _read_bounds(table, utilities)
        sources = MultipathSources(
            **vars(sources), counts=counts, min_rate=least, max_rate=most, series=demands
        )
        typical_rate = np.clip(typical_rate, least, most)
    check_price_range(table, utilities, typical_rate)
    table.initial("initial_rate", "source")
    table.timing("source")
    return sources


def read_sources_beside_cells(document: Document, links: Links) -> Sources:
    if "sources" not in document.content:
        return Sources()
    sources = read_sources(document, links)
    for key in (key for key in _MULTIPATH_KEYS if key in document.content["sources"]):
        raise document.error(f"sources.{key}", 'this applies only to a "backbone" without a cell')
    return sources


def _routed_table(document: Document, links: Links) -> tuple[Table, list[Route], Ints]:
    """[sources], all its routes, and how many of them each row has."""
    given = document.content.get("sources")
    if isinstance(given, dict) and "routing" in given:
        from .tables.routing import take_routing  # Sparse matrices are slow to import.

        routes = take_routing(document, links)
        (table := Table(document, "sources")).resolve("route", named(routes, links))
    elif "routes" in (table := Table(document, "sources")) or "paths" in table:
        sets = read_route_sets(table, links)
        document.resolved["sources"].pop("paths", None)
        return table, [*chain.from_iterable(sets)], np.array([*map(len, sets)])
    else:
        routes = read_paths(table, links)
    return table, routes, np.ones(len(routes), np.intp)


def _read_bounds(table: Table, utilities: Utilities) -> tuple[Floats, Floats]:
    least = table.numbers("min_rate", 0.0, zero=True)
    most = table.numbers("max_rate", LARGEST, zero=True)
    for row in np.flatnonzero(least > most)[:1].tolist():
        raise table.error("min_rate", f"{least[row]:g} is above the max_rate of {most[row]:g}", row)
    for row in np.flatnonzero((most == 0) & utilities.need_rate)[:1].tolist():
        raise table.error("max_rate", "this source's utility is minus infinity at a rate of 0", row)
    return least, np.where(most < LARGEST, most, np.inf)


TABLES = WIRED_TABLES | {
    "cell": ("theta", "direction", "power", "period"),
    "users": ("gain", "reward", "power", "period", *ROUTE_KEYS),
}


def read(document: Document) -> WiredProblem | HybridProblem:
    content = document.content
    if "users" not in content and "cell" not in content:
        links = read_links(document)
        sources = read_sources(document, links, over_time="time" in content)
        if isinstance(sources, MultipathSources):
            return MultipathProblem(links, sources)
        return WiredProblem(links, sources)
    links = read_links(document, MAX_LINKS_WITH_CELLS)
    sources = read_sources_beside_cells(document, links)
    content.setdefault("cell", {})
    cell = Table(document, "cell", most_rows=1)
    users = Table(document, "users", MAX_FADING_USERS, wide="gain")
    cell.names()
    cell.timing("base-station")
    users.timing("user")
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
