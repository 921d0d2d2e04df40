"""Networks and traffic for people without data."""

import itertools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import ConfigDict, Field

from ...common.errors import InputError
from ...common.limits import MAX_LINKS
from ...model.arrays import Ints
from ..files.listing import Attributes, Edge, Listing
from ..validation import Positive, Strict

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class LeafSpine(Strict):
    """Each leaf is joined to each spine."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    leaves: Annotated[int, Field(ge=1)]
    spines: Annotated[int, Field(ge=1)]
    hosts: Annotated[int, Field(ge=0)] = 0
    """On each leaf. Without any, the traffic is between the leaves."""
    host_capacity: Positive | None = None
    """Of a host's link, where it is not the others'."""

    def listing(self) -> Listing:
        _check_size(self.leaves * (self.spines + self.hosts))
        hosts = _tier("host", self.leaves * self.hosts, 0)
        leaves, spines = _tier("leaf", self.leaves, 1), _tier("spine", self.spines, 2)
        edges = _under(hosts, leaves, self.host_capacity)
        edges += itertools.starmap(Edge, itertools.product(leaves, spines))
        return _network(hosts | leaves | spines, edges, list(hosts or leaves))


def fat_tree(ports: int) -> Listing:
    """k pods of k switches with k ports each, k²/4 core switches and k³/4 hosts."""
    half = ports // 2
    _check_size(3 * ports * half**2)
    hosts, access = _tier("host", ports * half**2, 0), _tier("edge", ports * half, 1)
    aggregation, core = _tier("agg", ports * half, 2), _tier("core", half**2, 3)
    edges = _under(hosts, access, None)
    for pod, switch, port in itertools.product(range(ports), range(half), range(half)):
        edges.append(Edge(f"edge-{pod * half + switch}", f"agg-{pod * half + port}"))
        edges.append(Edge(f"agg-{pod * half + switch}", f"core-{switch * half + port}"))
    return _network(hosts | access | aggregation | core, edges, list(hosts))


def random_routing(random: np.random.Generator, links: int, flows: int, hops: float) -> "csc_array":
    """Links by flows. A route has a binomial number of links, `hops` on average and at least 1."""
    from scipy.sparse import csc_array  # It is slow to import.

    lengths = np.maximum(random.binomial(links, hops / links, flows), 1)
    flow = np.repeat(np.arange(flows), lengths)
    entries = _distinct(flow * links + random.integers(links, size=len(flow)))
    while (lacking := lengths - np.bincount(entries // links, minlength=flows)).any():
        flow = np.repeat(np.arange(flows), lacking)
        entries = _distinct(
            np.append(entries, flow * links + random.integers(links, size=len(flow)))
        )
    starts = np.append(0, lengths.cumsum())
    return csc_array((np.ones(len(entries)), entries % links, starts), (links, flows))


def drawn_pairs(random: np.random.Generator, nodes: int, pairs: int | None) -> tuple[Ints, Ints]:
    """The starts and ends of that many distinct pairs of two different nodes, or of all."""
    possible = nodes * (nodes - 1)
    chosen = np.arange(possible) if pairs is None else random.choice(possible, pairs, replace=False)
    start, other = np.divmod(np.sort(chosen), nodes - 1)
    return start, other + (other >= start)


def _distinct(entries: Ints) -> Ints:
    """Sorted. A merge sort makes use of the order that they already have."""
    entries = np.sort(entries, kind="stable")
    return entries[np.append(True, entries[1:] != entries[:-1])]


def _check_size(edges: int) -> None:
    if 2 * edges > MAX_LINKS:
        raise InputError(f"{2 * edges:,} links, but the limit is {MAX_LINKS:,}")


def _tier(kind: str, size: int, height: int) -> dict[Hashable, Attributes]:
    return {f"{kind}-{at}": {"pos": ((at + 0.5) / size, height / 8)} for at in range(size)}


def _under(
    hosts: dict[Hashable, Attributes], switches: dict[Hashable, Attributes], megabits: float | None
) -> list[Edge]:
    """An equal number of hosts hang on each switch."""
    above, each = list(switches), len(hosts) // len(switches)
    return [Edge(host, above[at // each], megabits) for at, host in enumerate(hosts)]


def _network(nodes: dict[Hashable, Attributes], edges: list[Edge], ends: list[Hashable]) -> Listing:
    return Listing(nodes, edges, directed=False, order=ends, geographical=False)
