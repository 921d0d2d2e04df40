"""Links and sources that come from a topology, expanded into the columns of their tables."""

from collections import defaultdict
from typing import Any, Self

from pydantic import model_validator
from pydantic.json_schema import SkipJsonSchema

from ...common.errors import InputError, enumerate_some, quote
from ...common.text import count
from ..document import Document
from ..files.graphs import Topology, topology_of
from ..files.request import Dialect
from ..files.text import parsing
from ..validation import Positive, validated
from .nodes import node_columns

_COLUMNS_BESIDE = ("latency", "buffer", "period", "initial_price")
_KILOMETRES_A_MILLISECOND = 200
"""Light in fibre."""


class TopologyRequest(Dialect):
    """Links from a topology."""

    file: str | None = None
    """GraphML, GML, SNDlib, node-link JSON, or edges."""
    topohub: str | None = None
    """A network of TopoHub, such as sndlib/polska."""
    graph: SkipJsonSchema[Any] = None
    """From networkx, by way of the Python API."""
    default_capacity: Positive | None = None
    """In Mbit/s, for the links that have none."""
    directed: bool | None = None
    """Whether a list of edges is directed."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(origin is not None for origin in (self.file, self.topohub, self.graph)) != 1:
            raise ValueError("give one of file, topohub and graph")
        return self


def expand_topology(document: Document) -> None:
    """Replace a topology in [links] by its columns, and those of [nodes]."""
    given = document.content.get("links")
    if not isinstance(given, dict) or not (origin := given.keys() & {"file", "topohub", "graph"}):
        return
    beside = {key: given.pop(key) for key in _COLUMNS_BESIDE if key in given}
    request, key = validated(document, "links", TopologyRequest, given), f"links.{min(origin)}"
    topology, capacity = _read(document, key, request), defaultdict[tuple[str, str], float](float)
    name = request.file or request.topohub or "the graph"
    if not topology.edges:
        raise document.error(key, f"{name} has no links")
    for edge in topology.edges:
        if (megabits := edge.megabits or request.default_capacity) is None:
            link = quote(f"{edge.tail}>{edge.head}")
            cause = f"{name} gives link {link} no capacity; set links.default_capacity (Mbit/s)"
            raise document.error(key, cause)
        capacity[edge.tail, edge.head] += megabits
    if unset := sum(edge.megabits is None for edge in topology.edges):
        document.note(f"{key}: {unset:,} of {len(topology.edges):,} links take default_capacity")
    if beside.get("latency") == "distance":
        beside["latency"] = _latencies(document, name, topology)
    document.content["links"] = _columns(capacity, "capacity") | beside
    document.topology = topology
    if topology.positions:
        columns = node_columns(topology.positions, topology.geographical)
        document.content.setdefault("nodes", columns)


def _latencies(document: Document, name: str, topology: Topology) -> list[float]:
    """In milliseconds, for each link. Of parallel edges, the shortest counts."""
    key, shortest = "links.latency", dict[tuple[str, str], float]()
    for edge in topology.edges:
        if edge.kilometres is None:
            link = quote(f"{edge.tail}>{edge.head}")
            cause = f"{name} gives link {link} no length, and its nodes no longitude and latitude"
            raise document.error(key, f"{cause}; give the latency in ms")
        ends = edge.tail, edge.head
        shortest[ends] = min(edge.kilometres, shortest.get(ends, edge.kilometres))
    if nodes := topology.geographical and topology.estimated:
        document.note(
            f"{key}: placed {count(len(nodes), 'node')} without coordinates at the centre of the "
            f"neighbours: {enumerate_some(map(quote, nodes))}"
        )
    return [kilometres / _KILOMETRES_A_MILLISECOND for kilometres in shortest.values()]


def _read(document: Document, key: str, request: TopologyRequest) -> Topology:
    from ..files.topology import read_topology, topohub_file  # networkx is slow to import.

    try:
        if request.graph is not None:
            with parsing(document.path, "networkx graph"):
                return topology_of(request.graph, by_label=False)
        path = document.path.parent / (request.file or topohub_file(request.topohub or ""))
        return read_topology(path, request, request.directed, document.note)
    except InputError as error:
        raise document.error(key, error) from None


def _columns(amounts: dict[tuple[str, str], float], key: str) -> dict[str, list[Any]]:
    return {
        "name": [f"{start}>{end}" for start, end in amounts],
        "from": [start for start, _ in amounts],
        "to": [end for _, end in amounts],
        key: list(amounts.values()),
    }
