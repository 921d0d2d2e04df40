"""The [links] table, and the routes that the rows of other tables take over it."""

from ...common.errors import enumerate_some, quote, unknown
from ...common.limits import MAX_LINKS
from ...model.network.problem import Links
from ..document import Document
from .table import Table
from .topologies import TopologyRequest, expand_topology

ROUTE_KEYS = ("route", "from", "to")


def read_links(document: Document) -> Links:
    demands = expand_topology(document)
    table = Table(document, "links", MAX_LINKS)
    for key in (key for key in TopologyRequest.model_fields if key in table):
        raise table.error(key, "this applies only to links from a topology")
    table.initial("initial_price", "link")
    ends = []
    if "from" in table or "to" in table:
        tails, heads = table.texts("from"), table.texts("to")
        table.resolve("from", tails)
        table.resolve("to", heads)
        ends = list(zip(tails, heads, strict=True))
    names = table.names(unique=True) or [f"link-{row}" for row in range(table.rows)]
    return Links(names, table.numbers("capacity"), ends, demands)


def read_paths(table: Table, links: Links) -> list[list[int]]:
    """Each row's links, from its `route`, or by fewest hops from `from` to `to`."""
    by_nodes = "from" in table or "to" in table
    if by_nodes and "route" in table:
        raise table.error("route", "give either route, or from and to")
    paths = _shortest_paths(table, links) if by_nodes else _named_paths(table, links)
    table.resolve("route", [[links.names[link] for link in path] for path in paths])
    return paths


def _named_paths(table: Table, links: Links) -> list[list[int]]:
    index = {name: link for link, name in enumerate(links.names)}
    paths = []
    for row, route in enumerate(table.routes()):
        if not route:
            raise table.error("route", "the route crosses no link", row)
        for name in route:
            if name not in index:
                raise table.error("route", unknown("link", name, index), row)
        if len(set(route)) < len(route):
            raise table.error("route", f"{quote(route)} crosses a link twice", row)
        paths.append([index[name] for name in route])
    return paths


def _shortest_paths(table: Table, links: Links) -> list[list[int]]:
    import networkx as nx

    if not links.ends:
        raise table.error("from", "routing needs a topology: links.file, or links.from and to")
    graph = nx.DiGraph()
    for link, (tail, head) in enumerate(links.ends):
        if not graph.has_edge(tail, head):
            graph.add_edge(tail, head, link=link)

    def check(key: str, node: str, row: int) -> None:
        if node in graph:
            return
        if namesakes := [quote(other) for other in graph if other.startswith(f"{node}#")]:
            cause = f"several nodes are called {quote(node)}; use {enumerate_some(namesakes)}"
            raise table.error(key, cause, row)
        raise table.error(key, unknown("node", node, graph), row)

    found: dict[tuple[str, str], list[int]] = {}
    pairs = list(zip(table.texts("from"), table.texts("to"), strict=True))
    for row, (start, end) in enumerate(pairs):
        if (start, end) in found:
            continue
        check("from", start, row)
        check("to", end, row)
        if start == end:
            raise table.error("to", f"the route from {quote(end)} to itself crosses no link", row)
        try:
            nodes = nx.shortest_path(graph, start, end)
        except nx.NetworkXNoPath:
            raise table.error("to", f"no route from {quote(start)} to {quote(end)}", row) from None
        found[start, end] = [graph.edges[hop]["link"] for hop in nx.utils.pairwise(nodes)]
    return [found[pair] for pair in pairs]
