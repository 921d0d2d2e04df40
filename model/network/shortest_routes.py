"""The K shortest loop-free routes between two nodes, in an order that no file's order affects.

Routes are ordered by their hops, and then link by link: by the name of the node that the link leads
to, then the wider link, then the link's name.

This is Yen's algorithm, as a search over classes of routes. A class is the routes that begin with a
prefix, and then avoid some links. It waits in a heap under a lower bound, which ignores loops. Only
if that bound's route has a loop are distances found again, without the prefix's nodes.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Floats
from .problem import Links

_Route = tuple[int, ...]
"""Links by their place in the order above, so that tuples compare as routes do."""


class _Class(NamedTuple):
    hops: float
    best: _Route
    """Its first route, or the beginning of a lower bound on that."""
    prefix: _Route
    avoided: frozenset[int]
    is_exact: bool


class Graph:
    def __init__(self, links: Links) -> None:
        names = sorted({node for ends in links.ends for node in ends})
        self.nodes = {name: number for number, name in enumerate(names)}
        tail, head = np.array([[self.nodes[node] for node in ends] for ends in links.ends]).T
        order = np.lexsort((np.array(links.names), -links.capacity, head, tail))
        self._link: list[int] = order.tolist()
        self._heads = head[order]
        self._head: list[int] = self._heads.tolist()
        self._first: list[int] = np.searchsorted(tail[order], np.arange(len(names) + 1)).tolist()
        self._reversed = sparse.csr_array((np.ones(len(tail)), (head, tail)), (len(names),) * 2)
        self._reversed.data[:] = 1

    def towards(self, end: str) -> "Destination":
        return Destination(self, self.nodes[end])

    def distances(self, end: int, closed: list[int]) -> Floats:
        """The hops from each node to `end`, without touching the closed nodes."""
        graph = self._reversed
        if closed:
            is_closed = np.zeros(len(self.nodes), bool)
            is_closed[closed] = True
            weight = np.where(is_closed[graph.indices], np.inf, 1)
            graph = sparse.csr_array((weight, graph.indices, graph.indptr), graph.shape)
        return dijkstra(graph, indices=end)

    def exits(self, node: int, distances: Floats) -> list[tuple[float, int, int]]:
        """The links out of a node, best first, each as its head's distance, itself and its head."""
        first, last = self._first[node : node + 2]
        away = distances[self._heads[first:last]].tolist()
        return sorted(zip(away, range(first, last), self._head[first:last], strict=True))

    def heads(self, route: _Route) -> list[int]:
        return [self._head[link] for link in route]

    def rows(self, route: _Route) -> list[int]:
        """Its links as rows of their table."""
        return [self._link[link] for link in route]


class Destination:
    """The routes to one node, from any other."""

    def __init__(self, graph: Graph, end: int, closed: list[int] | None = None) -> None:
        self._graph, self._end = graph, end
        self._distances = graph.distances(end, closed or [])
        self._known_exits: dict[int, list[tuple[float, int, int]]] = {}

    def routes_from(self, start: str) -> Iterator[list[int]]:
        """All of them, shortest first."""
        graph, source = self._graph, self._graph.nodes[start]
        heap = [*self._bound([source], (), frozenset())]
        while heap:
            first = heapq.heappop(heap)
            route = first.best if first.is_exact else self._completed(first.best)
            nodes, fixed = [source, *graph.heads(route)], len(first.prefix)
            if len(set(nodes)) < len(nodes):
                without = Destination(graph, self._end, nodes[: fixed + 1])
                for found in without._bound(nodes[: fixed + 1], first.prefix, first.avoided):
                    best = without._completed(found.best)
                    heapq.heappush(heap, found._replace(best=best, is_exact=True))
                continue
            yield graph.rows(route)
            for at in range(fixed, len(route)):
                avoided = (first.avoided if at == fixed else frozenset()) | {route[at]}
                for rest in self._bound(nodes[: at + 1], route[:at], avoided):
                    heapq.heappush(heap, rest)

    def _bound(self, nodes: list[int], prefix: _Route, avoided: frozenset[int]) -> list[_Class]:
        """The class of a prefix that has visited these nodes, unless it is plainly empty."""
        for distance, link, head in self._exits(nodes[-1]):
            if link not in avoided and head not in nodes and distance < math.inf:
                return [_Class(len(nodes) + distance, (*prefix, link), prefix, avoided, False)]
        return []

    def _completed(self, beginning: _Route) -> _Route:
        route, (node,) = list(beginning), self._graph.heads(beginning[-1:])
        while node != self._end:
            _, link, node = self._exits(node)[0]
            route.append(link)
        return tuple(route)

    def _exits(self, node: int) -> list[tuple[float, int, int]]:
        if node not in self._known_exits:
            self._known_exits[node] = self._graph.exits(node, self._distances)
        return self._known_exits[node]
