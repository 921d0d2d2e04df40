"""Links that come from a topology, expanded into the columns of their table."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from ...common.errors import InputError, enumerate_some, quote
from ...common.text import count
from ..document import Document
from ..files.graphs import Topology, topology_of
from ..files.listing import Edge, Listing, from_networkx
from ..files.node_names import NodeNames
from ..files.reading import Reading
from ..files.request import TopologyDialect
from ..files.text import parsing
from ..files.topology import read_listing, topohub_file
from ..files.traffic import Pair
from ..validation import Positive, validated
from .generators import LeafSpine, fat_tree
from .nodes import node_columns, read_positions
from .table import Table

_ORIGINS = ("file", "topohub", "graph", "fat_tree", "leaf_spine")
_KILOMETRES_A_MILLISECOND = 200
"""Light in fibre."""


class TopologyRequest(TopologyDialect):
    """Links from a topology."""

    file: str | None = None
    """GraphML, GML, SNDlib, node-link JSON, Repetita, BRITE, Inet, Rocketfuel, or edges."""
    topohub: str | None = None
    """A network of TopoHub, such as sndlib/polska."""
    graph: SkipJsonSchema[Any] = None
    """From networkx, by way of the Python API."""
    fat_tree: Annotated[int, Field(ge=2, le=10**6, multiple_of=2)] | None = None
    """A fat tree of switches with this many ports."""
    leaf_spine: LeafSpine | None = None
    default_capacity: Positive | None = None
    """In Mbit/s, for the links that have none."""
    scale: Positive = 1
    """A factor on the topology's own capacities."""
    directed: bool | None = None
    """Whether each edge is one link, and not one each way."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(getattr(self, origin) is not None for origin in _ORIGINS) != 1:
            raise ValueError(f"give one of {', '.join(_ORIGINS)}")
        return self


def expand_topology(document: Document) -> None:
    """Replace a topology in [links] by its columns, and those of [nodes]."""
    given = document.content.get("links")
    if not isinstance(given, dict):
        return
    if origin := next((origin for origin in _ORIGINS if origin in given), None):
        given = document.content["links"] = _expanded(document, f"links.{origin}", given)
    if isinstance(given.get("latency"), str) and given["latency"] == "distance":
        given["latency"] = _latencies(document)


def pair_columns(pairs: list[Pair]) -> dict[str, Any]:
    return {
        "name": [f"{start}>{end}" for start, end in pairs],
        "from": [start for start, _ in pairs],
        "to": [end for _, end in pairs],
    }


def _expanded(document: Document, key: str, given: dict[str, Any]) -> dict[str, Any]:
    for clash in sorted(given.keys() & {"name", "from", "to", "count"}):
        raise document.error(f"links.{clash}", "the topology gives this")
    beside = {name: given[name] for name in given if name not in TopologyRequest.model_fields}
    own = {name: given[name] for name in given if name not in beside}
    document.keyed("links", beside, document.tables.get("links", beside))
    if isinstance(own.get("leaf_spine"), dict):
        validated(document, key, LeafSpine, own["leaf_spine"])
    request, placed = validated(document, "links", TopologyRequest, own), read_positions(document)
    try:
        reading, listing = _listing(document, request)
        topology = document.topology = topology_of(listing, reading, request.directed, placed)
    except InputError as error:
        raise document.error(key, error) from None
    if not topology.edges:
        raise document.error(key, f"{reading.name} has no links")
    if "capacity" in beside:
        for idle in sorted(own.keys() & {"default_capacity", "scale", "capacity_from"}):
            raise document.error(f"links.{idle}", "this has no effect beside links.capacity")
        reading.left_out("links.capacity replaces any capacities")
        links = list(dict.fromkeys(edge[:2] for edge in topology.edges))
    else:
        capacity = _capacities(document, key, request, topology.edges, listing, reading)
        links, beside["capacity"] = list(capacity), list(capacity.values())
    if topology.positions:
        columns = node_columns(topology.positions, topology.geographical)
        document.content.setdefault("nodes", columns)
    _label_ends(document, topology.nodes)
    return pair_columns(links) | beside


def _listing(document: Document, request: TopologyRequest) -> tuple[Reading, Listing]:
    if request.file is not None or request.topohub is not None:
        file = request.file if request.topohub is None else topohub_file(request.topohub)
        reading = document.reading(str(file))
        reading.name = request.topohub or reading.name
        return reading, read_listing(reading, request)
    reading = Reading(Path("the graph"), "the graph", document.note)
    if request.fat_tree:
        return reading, fat_tree(request.fat_tree)
    if request.leaf_spine:
        return reading, request.leaf_spine.listing()
    with parsing(document.path, "networkx graph"):
        return reading, from_networkx(request.graph, request.capacity_from)


def _capacities(
    document: Document,
    key: str,
    request: TopologyRequest,
    edges: list[Edge],
    listing: Listing,
    reading: Reading,
) -> dict[Pair, float]:
    """Parallel edges add up."""
    capacity, unset, stated = defaultdict[Pair, float](float), set[Pair](), False
    for tail, head, megabits, _ in edges:
        if megabits is not None and request.capacity_from is not False:
            capacity[tail, head] += megabits * request.scale
            stated = True
        elif request.default_capacity:
            capacity[tail, head] += request.default_capacity
            unset.add((tail, head))
        else:
            cause = f"{reading.name} gives link {quote(f'{tail}>{head}')} no capacity"
            remedy = "set links.default_capacity (Mbit/s)"
            if request.file and not listing.capacities:
                remedy += ", or name its column or attribute in links.capacity_from"
            raise document.error(key, f"{cause}; {remedy}")
    if stated:
        scaled = f", times {request.scale:g}" * (request.scale != 1)
        reading.took(f"capacity from {listing.capacities}{scaled}")
    if unset and not (request.fat_tree or request.leaf_spine):
        reading.took(
            defaulted := f"{len(unset):,} of {len(capacity):,} links take default_capacity"
        )
        unread = (f"; capacity_from may name {quote(n)}" for n in listing.unread_capacities)
        document.note(f"{key}: {defaulted}{next(unread, '')}")
    return capacity


def _label_ends(document: Document, nodes: NodeNames) -> None:
    """A route's ends may be given by their ids."""
    for table in document.content.values():
        for key in table.keys() & {"from", "to"} if isinstance(table, dict) else ():
            if isinstance(ends := table[key], list):
                table[key] = [nodes.find(end) or end for end in ends]
            elif isinstance(ends, str | int):
                table[key] = nodes.find(ends) or ends


def _latencies(document: Document) -> list[float]:
    """In milliseconds, for each link. Of parallel edges, the shortest counts."""
    key, links = "links.latency", Table(document, "links")
    if "from" not in links:
        raise document.error(key, '"distance" needs a topology, or from and to, and [nodes]')
    ends = list(zip(links.texts("from"), links.texts("to"), strict=True))
    topology = document.topology or _between(ends, document)
    shortest: dict[Pair, float] = {}
    for tail, head, _, kilometres in topology.edges:
        if kilometres is None:
            link = quote(f"{tail}>{head}")
            cause = f"link {link} has no length, and its nodes no longitude and latitude"
            raise document.error(key, f"{cause}; give these in [nodes], or the latency in ms")
        shortest[tail, head] = min(kilometres, shortest.get((tail, head), kilometres))
    if nodes := topology.estimated:
        document.note(
            f"{key}: placed {count(len(nodes), 'node')} without coordinates at the centre of the "
            f"neighbours: {enumerate_some(map(quote, nodes))}"
        )
    return [shortest.get(pair, 0) / _KILOMETRES_A_MILLISECOND for pair in ends]


def _between(ends: list[Pair], document: Document) -> Topology:
    listing = Listing({}, [Edge(tail, head) for tail, head in ends], directed=True)
    reading = Reading(document.path, "links", document.note)
    return topology_of(listing, reading, placed=read_positions(document))
