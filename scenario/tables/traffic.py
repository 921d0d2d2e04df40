"""Sources that come from traffic, expanded into the columns of their table."""

from ...common.errors import quote
from ...model.network.problem import Links
from ..document import Document
from ..validation import Strict
from .topologies import TopologyRequest, _columns, _read


class SourcesRequest(Strict):
    demands: bool | str = False


TRAFFIC_KEYS = tuple(SourcesRequest.model_fields)


def expand_sources(document: Document, links: Links) -> None:
    """A source for each demand, weighted by it. They are the links' own, or another file's."""
    demands = document.topology.demands if document.topology else []
    given, key = document.content.get("sources"), "sources.demands"
    if not isinstance(given, dict) or (origin := given.pop("demands", False)) is False:
        return
    if isinstance(origin, str):
        demands = _read(document, key, TopologyRequest(file=origin)).demands
    elif origin is not True:
        raise document.error(key, f"expected true or a file's name, not {quote(origin)}")
    weight = {(start, end): amount for start, end, amount in demands if amount and start != end}
    if not weight:
        raise document.error(key, "the topology has no demands")
    if idle := len(demands) - len(weight):
        document.note(f"{key}: skipped {idle:,} of {len(demands):,} that are 0 or cross no link")
    columns = _columns(weight, "weight")
    for clash in sorted(given.keys() & {*columns, "route", "count"}):
        raise document.error(f"sources.{clash}", "the demands give this")
    given |= columns
