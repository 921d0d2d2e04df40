"""Sources that come from traffic, expanded into the columns of their table."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from ...common.errors import InputError, enumerate_some, quote
from ...common.limits import MAX_HOPS, MAX_ROWS
from ...common.text import count
from ...model.arrays import Floats
from ...model.network.problem import Links
from ..document import Document
from ..files.demands import Pair, Traffic, from_numbers, read_traffic
from ..files.node_names import NodeNames, matrix_order, natural
from ..files.paths import read_path_file
from ..files.request import DemandsDialect
from ..validation import Positive, Strict, validated
from .generators import drawn_pairs, random_routing
from .table import Table
from .topologies import pair_columns

DEMAND_COLUMNS = ("weight", "min_rate", "max_rate")
"""Those that may say "demand"."""

_ROUTING_KEYS = {"route", "routes", "routing"}
_PAIR_KEYS = {"name", "from", "to", "count"}
_Rows = Annotated[int, Field(ge=1, le=MAX_ROWS)]


class DemandsRequest(DemandsDialect):
    """Demands from files, from values, from the gravity model, or else from the topology."""

    file: str | Annotated[list[str], Field(min_length=1)] | None = None
    """Several files follow one another in time."""
    values: list[Any] | None = None
    """A square matrix, or a list of them."""
    gravity: Positive | None = None
    """The total of demands in proportion to the masses of their two ends."""
    masses: Literal["capacity", "exponential"] = "capacity"
    """A node's mass is the capacity of its links, or a draw."""
    nodes: Annotated[list[str | int], Field(min_length=2)] | None = None
    """The nodes that the traffic is between, in the order of a matrix's rows."""
    matrix: Annotated[int, Field(ge=1)] | Literal["mean", "peak"] | None = None
    """Which of a series, counted from 1."""
    scale: Positive = 1
    """A factor on the demands."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(origin is not None for origin in (self.file, self.values, self.gravity)) > 1:
            raise ValueError("give one of file, values and gravity")
        if "masses" in self.model_fields_set and self.gravity is None:
            raise ValueError("masses goes with gravity")
        return self


class SourcesRequest(Strict):
    """The keys of [sources] that stand for its rows."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    demands: bool | str | list[Any] | DemandsRequest = False
    """A source for each demand: the topology's, a file's, a matrix's or the gravity model's."""
    pairs: _Rows | Literal["all"] | None = None
    """How many pairs of nodes to draw, with a source for each."""
    path_file: str | None = None
    """A file with the paths of each pair."""
    random_routes: Annotated[float, Field(ge=1, le=1000)] | None = None
    """Routes over links drawn at random, this many on average."""


TRAFFIC_KEYS = tuple(SourcesRequest.model_fields)


class DemandSeries(NamedTuple):
    columns: list[str]
    """Those that the demands fill. Each holds a source's peak."""
    amounts: Floats
    """Slots by sources."""


def expand_sources(
    document: Document, links: Links, *, over_time: bool = False
) -> DemandSeries | None:
    """Replace the keys of traffic in [sources] by columns.

    A series of matrices gives its first, unless it may run `over_time`, and is then returned.
    """
    given = document.content.get("sources")
    if not isinstance(given, dict) or not given.keys() & {*TRAFFIC_KEYS}:
        return None
    request, demands = _requests(document, given)
    if request.random_routes:
        _draw_routes(document, given, request, len(links.names))
        return None
    if demands is None and not (request.pairs or request.path_file):
        return None
    key = "demands" if demands else "pairs" if request.pairs else "path_file"
    if not links.ends:
        raise document.error(f"sources.{key}", "this needs a topology, or links.from and to")
    nodes, series = _node_names(document, links), None
    try:
        if demands:
            traffic = _traffic(document, links, nodes, demands, request.pairs, over_time)
            series = _add_demands(document, given, traffic)
        elif request.pairs:
            _add_pairs(document, given, _draw_pairs(document, links, nodes, request.pairs))
    except InputError as error:
        named = str(error).startswith(f"{document.path}: sources.")
        raise (error if named else document.error(f"sources.{key}", error)) from None
    if request.path_file is not None:
        _add_paths(document, given, links, nodes, request.path_file)
    return series


def _requests(
    document: Document, given: dict[str, Any]
) -> tuple[SourcesRequest, DemandsRequest | None]:
    own = {key: given.pop(key) for key in TRAFFIC_KEYS if key in given}
    match demands := own.pop("demands", False):
        case bool():
            demands = {} if demands else None
        case str():
            demands = {"file": demands}
        case list():
            demands = {"file" if demands and isinstance(demands[0], str) else "values": demands}
        case _ if not isinstance(demands, dict):
            cause = f"expected true, a file's name, a matrix or a table, not {quote(demands)}"
            raise document.error("sources.demands", cause)
    request = validated(document, "sources", SourcesRequest, own)
    if request.random_routes and (demands is not None or len(own) > 1):
        raise document.error("sources.random_routes", "these join no nodes, so they have no pairs")
    if demands is None:
        return request, None
    return request, validated(document, "sources.demands", DemandsRequest, demands)


def _draw_routes(
    document: Document, given: dict[str, Any], request: SourcesRequest, links: int
) -> None:
    key, hops = "sources.random_routes", request.random_routes or 1
    _refuse_beside(document, given, {*_ROUTING_KEYS, "from", "to", "paths"}, "random_routes")
    if hops > links / 2:
        raise document.error(key, f"expected at most half of the {count(links, 'link')}")
    flows = given.setdefault("count", (links + 1) // 2)
    most = min(MAX_ROWS, int(MAX_HOPS / hops))
    if type(flows) is not int or not 1 <= flows <= most:
        raise document.error("sources.count", f"expected 1 to {most:,}, not {quote(flows)}")
    given["routing"] = random_routing(document.random(key), links, flows, hops)


def _node_names(document: Document, links: Links) -> NodeNames:
    if document.topology:
        return document.topology.nodes
    labels = {node: node for ends in (links.positions, *links.ends) for node in ends}
    return NodeNames.of(labels, matrix_order(labels, links.positions))


def _traffic(
    document: Document,
    links: Links,
    nodes: NodeNames,
    request: DemandsRequest,
    pairs: int | Literal["all"] | None,
    over_time: bool,
) -> Traffic:
    """Without the pairs that would make no source."""
    if request.nodes:
        nodes = replace(nodes, order=[*map(nodes.label, request.nodes)])
        for node in (node for node, uses in Counter(nodes.order).items() if uses > 1):
            raise InputError(f"nodes has {quote(node)} twice")
    if request.gravity:
        chosen = _draw_pairs(document, links, nodes, pairs or "all")
        return Traffic(chosen, _gravity(document, links, chosen, request)[None] * request.scale)
    traffic = _given_traffic(document, nodes, request)
    amounts = _chosen_matrices(document, traffic.amounts, request, over_time) * request.scale
    crosses = np.array([start != end for start, end in traffic.pairs], bool)
    kept = np.flatnonzero(crosses & amounts.any(axis=0))
    if not len(kept):
        raise InputError(
            f"{'it' if request.file or request.values else 'the topology'} has no demands"
        )
    if idle := len(crosses) - len(kept):
        skipped = f"skipped {idle:,} of {len(crosses):,} that are 0 or cross no link"
        document.note(f"sources.demands: {skipped}")
    if isinstance(pairs, int):
        if pairs > len(kept):
            raise document.error("sources.pairs", f"only {len(kept):,} pairs have a demand")
        kept = np.sort(document.random("sources.pairs").choice(kept, pairs, replace=False))
    return Traffic([traffic.pairs[at] for at in kept.tolist()], amounts[:, kept])


def _given_traffic(document: Document, nodes: NodeNames, request: DemandsRequest) -> Traffic:
    if request.file is not None:
        files = [request.file] if isinstance(request.file, str) else request.file
        return Traffic.joined([read_traffic(document.reading(f), request, nodes) for f in files])
    if request.values is None:
        own = document.topology.demands if document.topology else []
        return Traffic.of((0, *demand) for demand in own)
    try:
        if request.layout == "table":
            rows = ((a, b, float(amount)) for a, b, amount in request.values)
            return Traffic.of((0, nodes.label(a), nodes.label(b), amount) for a, b, amount in rows)
        values = np.array(request.values, float)
    except (ValueError, TypeError, OverflowError):
        rows = "from, to and demand" if request.layout == "table" else "numbers, of one length"
        raise InputError(f"expected rows of {rows}") from None
    return from_numbers(values, nodes)


def _chosen_matrices(
    document: Document, amounts: Floats, request: DemandsRequest, over_time: bool
) -> Floats:
    match request.matrix:
        case "mean":
            return amounts.mean(axis=0, keepdims=True)
        case "peak":
            return amounts.max(axis=0, keepdims=True)
        case int(number):
            if number > len(amounts):
                raise InputError(f"matrix = {number:,}, but the last is {len(amounts):,}")
            return amounts[number - 1 : number]
    if len(amounts) > 1 and not over_time:
        taken = f"took the first of {len(amounts):,} matrices"
        document.note(f"sources.demands: {taken}; matrix = N chooses another")
    return amounts if over_time else amounts[:1]


def _gravity(
    document: Document, links: Links, pairs: list[Pair], request: DemandsRequest
) -> Floats:
    """demand(a, b) is in proportion to the mass that leaves a, times the mass that enters b."""
    leaving, entering = Counter[str](), Counter[str]()
    for (tail, head), capacity in zip(links.ends, links.capacity.tolist(), strict=True):
        leaving[tail] += capacity
        entering[head] += capacity
    if request.masses == "exponential":
        nodes, random = sorted(leaving | entering), document.random("sources.demands")
        drawn = random.exponential(size=(2, len(nodes))).tolist()
        leaving, entering = (dict(zip(nodes, masses, strict=True)) for masses in drawn)
    product = np.array([leaving[start] * entering[end] for start, end in pairs])
    return product / product.sum() * (request.gravity or 1)


def _draw_pairs(
    document: Document, links: Links, nodes: NodeNames, wanted: int | Literal["all"]
) -> list[Pair]:
    """Among the most nodes that can all reach one another."""
    from scipy.sparse import coo_array, csgraph  # It is slow to import.

    every = sorted(set(nodes.labels.values()), key=natural)
    index = {node: at for at, node in enumerate(every)}
    tails, heads = np.array([(index[tail], index[head]) for tail, head in links.ends]).T
    graph = coo_array((np.ones(len(tails)), (tails, heads)), (len(every), len(every)))
    part = csgraph.connected_components(graph, connection="strong")[1].tolist()
    ends = nodes.order or every
    largest = Counter(part[index[node]] for node in ends).most_common(1)[0][0]
    if apart := [quote(node) for node in ends if part[index[node]] != largest]:
        cause = f"{count(len(apart), 'node')} without routes to and from the others"
        document.note(f"sources: no pair has one of {cause}: {enumerate_some(apart)}")
    ends = [node for node in ends if part[index[node]] == largest]
    possible = len(ends) * (len(ends) - 1)
    if wanted == "all" and possible > MAX_ROWS:
        raise InputError(f"{possible:,} pairs, but the limit is {MAX_ROWS:,}; set sources.pairs")
    if possible < (1 if wanted == "all" else wanted):
        raise document.error("sources.pairs", f"only {possible:,} pairs have routes both ways")
    random, size = document.random("sources.pairs"), None if wanted == "all" else wanted
    return [(ends[a], ends[b]) for a, b in zip(*drawn_pairs(random, len(ends), size), strict=True)]


def _add_pairs(document: Document, given: dict[str, Any], pairs: list[Pair]) -> None:
    _refuse_beside(document, given, _PAIR_KEYS | _ROUTING_KEYS, "the pairs or demands")
    given |= pair_columns(pairs)


def _add_demands(
    document: Document, given: dict[str, Any], traffic: Traffic
) -> DemandSeries | None:
    columns = [key for key in DEMAND_COLUMNS if str(given.get(key)) == "demand"]
    if not columns and "weight" in given:
        cause = (
            'the demands give this, unless another column takes them, as max_rate = "demand" does'
        )
        raise document.error("sources.weight", cause)
    _add_pairs(document, given, traffic.pairs)
    given |= dict.fromkeys(columns := columns or ["weight"], traffic.amounts.max(axis=0).tolist())
    return DemandSeries(columns, traffic.amounts) if len(traffic.amounts) > 1 else None


def _add_paths(
    document: Document, given: dict[str, Any], links: Links, nodes: NodeNames, file: str
) -> None:
    """Without pairs of their own, the sources are those of the file."""
    key, reading = "sources.path_file", document.reading(file)
    _refuse_beside(document, given, _ROUTING_KEYS, "path_file")
    first_link = dict(zip(links.ends[::-1], links.names[::-1], strict=True))
    try:
        routes = read_path_file(reading, nodes, first_link)
    except InputError as error:
        raise document.error(key, error) from None
    if not given.keys() & {"from", "to"}:
        _add_pairs(document, given, list(routes))
    table = Table(document, "sources")
    pairs = list(zip(table.texts("from"), table.texts("to"), strict=True))
    for start, end in (pair for pair in pairs if pair not in routes):
        raise document.error(key, reading.error(f"no path from {quote(start)} to {quote(end)}"))
    most = given.pop("paths", None)
    if most is not None and (type(most) is not int or most < 1):
        raise document.error(
            "sources.paths", f"expected a positive whole number, not {quote(most)}"
        )
    del given["from"], given["to"]
    given["routes"] = [routes[pair][:most] for pair in pairs]


def _refuse_beside(document: Document, given: dict[str, Any], keys: set[str], origin: str) -> None:
    for clash in sorted(given.keys() & keys):
        raise document.error(f"sources.{clash}", f"this comes from {origin}")
