"""Sources that come from traffic, expanded into the columns of their table."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import ConfigDict, Field

from ...common.errors import InputError, quote
from ...common.limits import MAX_HOPS, MAX_ROWS
from ...common.text import count
from ...model.arrays import Floats
from ...model.network.problem import Links
from ..document import Document
from ..files.node_names import NodeNames, matrix_order
from ..files.paths import read_path_file
from ..files.traffic import Pair, Traffic
from ..validation import Strict, validated
from .demands import DemandsRequest, demanded, draw_pairs
from .generators import random_routing
from .table import Table
from .topologies import pair_columns

DEMAND_COLUMNS = ("weight", "min_rate", "max_rate")
"""Those that may say "demand"."""

_ROUTING_KEYS = {"route", "routes", "routing"}
_PAIR_KEYS = {"name", "from", "to", "count"}
_Rows = Annotated[int, Field(ge=1, le=MAX_ROWS)]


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
            traffic = demanded(document, links, nodes, demands, request.pairs, over_time)
            series = _add_demands(document, given, traffic)
        elif request.pairs:
            _add_pairs(document, given, draw_pairs(document, links, nodes, request.pairs))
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
