"""The routes that the rows of a table take over the links: listed, or the shortest."""

from collections import defaultdict
from itertools import islice

from ...common.errors import enumerate_some, quote, unknown
from ...common.limits import MAX_HOPS, MAX_ROUTES
from ...model.network.problem import Links
from .table import Table

ROUTE_KEYS = ("route", "from", "to")

Route = list[int]


def read_paths(table: Table, links: Links) -> list[Route]:
    """Each row's links, from its `route`, or by fewest hops from `from` to `to`."""
    if "from" in table or "to" in table:
        if "route" in table:
            raise table.error("route", "give either route, or from and to")
        paths = [route for (route,) in _shortest(table, links, [1] * table.rows)]
    else:
        index = {name: link for link, name in enumerate(links.names)}
        listed = enumerate(table.routes())
        paths = [_named(table, "route", row, route, index) for row, route in listed]
    table.resolve("route", named(paths, links))
    return paths


def read_route_sets(table: Table, links: Links) -> list[list[Route]]:
    """Each row's `routes`, or as many of its shortest as `paths` says."""
    sets = _listed_sets(table, links) if "routes" in table else _shortest_sets(table, links)
    table.resolve("routes", [named(routes, links) for routes in sets])
    return sets


def named(routes: list[Route], links: Links) -> list[list[str]]:
    name = links.names.__getitem__
    return [list(map(name, route)) for route in routes]


def _named(table: Table, key: str, row: int, route: list[str], index: dict[str, int]) -> Route:
    if not route:
        raise table.error(key, "the route crosses no link", row)
    for name in route:
        if name not in index:
            raise table.error(key, unknown("link", name, index), row)
    if len(set(route)) < len(route):
        raise table.error(key, f"{quote(route)} crosses a link twice", row)
    return [index[name] for name in route]


def _listed_sets(table: Table, links: Links) -> list[list[Route]]:
    for other in (key for key in (*ROUTE_KEYS, "paths") if key in table):
        raise table.error(other, f"give either routes or {other}")
    index, sets = {name: link for link, name in enumerate(links.names)}, []
    for row, routes in enumerate(table.route_sets()):
        if not 1 <= len(routes) <= MAX_ROUTES:
            cause = f"expected 1 to {MAX_ROUTES} routes, not {len(routes):,}"
            raise table.error("routes", cause, row)
        sets.append([_named(table, "routes", row, route, index) for route in routes])
    return sets


def _shortest_sets(table: Table, links: Links) -> list[list[Route]]:
    if "route" in table or not ("from" in table or "to" in table):
        raise table.error("paths", "this goes with from and to; list routes of your own as routes")
    wanted = table.numbers("paths")
    if (wrong := (wanted % 1 != 0) | (wanted > MAX_ROUTES)).any():
        cause = f"expected a whole number from 1 to {MAX_ROUTES}, not {wanted[wrong][0]:g}"
        raise table.error("paths", cause, int(wrong.argmax()))
    if wanted.sum() > MAX_HOPS / 2:
        raise table.error("paths", f"the routes would pass the limit of {MAX_HOPS:,} hops")
    return _shortest(table, links, wanted.astype(int).tolist())


def _shortest(table: Table, links: Links, wanted: list[int]) -> list[list[Route]]:
    from ...model.network.shortest_routes import Graph  # scipy's graphs are slow to import.

    if not links.ends:
        raise table.error("from", "routing needs a topology: links.file, or links.from and to")
    graph = Graph(links)

    def check(key: str, node: str, row: int) -> None:
        if node in graph.nodes:
            return
        if namesakes := [quote(other) for other in graph.nodes if other.startswith(f"{node}#")]:
            cause = f"several nodes are called {quote(node)}; use {enumerate_some(namesakes)}"
            raise table.error(key, cause, row)
        raise table.error(key, unknown("node", node, graph.nodes), row)

    rows_of: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (start, end) in enumerate(zip(table.texts("from"), table.texts("to"), strict=True)):
        check("from", start, row)
        check("to", end, row)
        if start == end:
            raise table.error("to", f"the route from {quote(end)} to itself crosses no link", row)
        rows_of[end][start].append(row)
    sets: list[list[Route]] = [[]] * table.rows
    hops = 0
    for end, starts in rows_of.items():
        destination = graph.towards(end)
        for start, rows in starts.items():
            routes = [*islice(destination.routes_from(start), max(wanted[row] for row in rows))]
            if not routes:
                raise table.error("to", f"no route from {quote(start)} to {quote(end)}", rows[0])
            for row in rows:
                sets[row] = routes[: wanted[row]]
            if (hops := hops + len(rows) * sum(map(len, routes))) > MAX_HOPS:
                raise table.error("to", f"the routes pass the limit of {MAX_HOPS:,} hops")
    return sets
