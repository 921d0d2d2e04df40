"""The [links] table."""

from ...common.limits import MAX_LINKS
from ...model.network.problem import Links
from ..document import Document
from .nodes import read_positions
from .table import Table
from .topologies import TopologyRequest, expand_topology


def read_links(document: Document, most: int = MAX_LINKS) -> Links:
    expand_topology(document)
    table = Table(document, "links", most)
    for key in (key for key in TopologyRequest.model_fields if key in table):
        raise table.error(key, "this applies only to links from a topology")
    table.initial("initial_price", "link")
    table.timing("link")
    ends = []
    if "from" in table or "to" in table:
        tails, heads = table.texts("from"), table.texts("to")
        table.resolve("from", tails)
        table.resolve("to", heads)
        ends = list(zip(tails, heads, strict=True))
    names = table.names(unique=True) or [f"link-{row}" for row in range(table.rows)]
    return Links(names, table.numbers("capacity"), ends, *read_positions(document))
