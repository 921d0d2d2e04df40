"""A graph's edges, demands and positions, by the labels of its nodes."""

import math
from collections import Counter
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from .geography import Position, among_neighbours, could_be_degrees, great_circle, position_of

_LENGTHS = ("km", "length_km", "distance_km", "dist", "distance", "length")


@dataclass(frozen=True)
class Edge:
    """One direction of one edge. A repeated node label has become `label#id`."""

    tail: str
    head: str
    megabits: float | None
    kilometres: float | None = None
    """The length that the file gives, or else the great circle between geographical positions."""


@dataclass(frozen=True)
class Topology:
    edges: list[Edge]
    demands: list[tuple[str, str, float]]
    positions: dict[str, Position] = field(default_factory=dict)
    geographical: bool = False
    """Whether the positions are longitudes and latitudes."""
    estimated: list[str] = field(default_factory=list)
    """The nodes that have no coordinates in the file, and were placed among their neighbours."""


def topology_of(graph: Any, *, by_label: bool = True) -> Topology:
    """From networkx. Its `demands` are by source and then by target, as TopoHub has them."""
    labels = _distinct_labels(graph) if by_label else {n: str(n) for n in graph}
    joined = [(labels[a], labels[b], given) for a, b, given in graph.edges(data=True) if a != b]
    found = {labels[node]: position_of(given) for node, given in graph.nodes(data=True)}
    known = {node: position for node, position in found.items() if position}
    geographical = graph.graph.get("geographical", True) and could_be_degrees(known.values())
    estimated = among_neighbours(known, (edge[:2] for edge in joined), geographical)
    positions, edges = known | estimated, []
    for tail, head, attributes in joined:
        megabits, kilometres = _megabits(attributes), _kilometres(attributes)
        if kilometres is None and geographical and tail in positions:
            kilometres = great_circle(positions[tail], positions[head])
        edges.append(Edge(tail, head, megabits, kilometres))
        if not graph.is_directed():
            edges.append(Edge(head, tail, megabits, kilometres))
    by_text = {str(node).removesuffix(".0"): label for node, label in labels.items()}
    demands = [
        (by_text.get(str(start), str(start)), by_text.get(str(end), str(end)), float(amount))
        for start, targets in graph.graph.get("demands", {}).items()
        for end, amount in targets.items()
    ]
    return Topology(edges, demands, positions, geographical, list(estimated))


def _distinct_labels(graph: Any) -> dict[Any, str]:
    labels = {
        node: str(given.get("label") or given.get("name") or node).strip() or str(node)
        for node, given in graph.nodes(data=True)
    }
    uses = Counter(labels.values())
    return {node: f"{name}#{node}" if uses[name] > 1 else name for node, name in labels.items()}


def _megabits(attributes: dict[str, Any]) -> float | None:
    if "LinkSpeedRaw" in attributes:
        megabits = float(attributes["LinkSpeedRaw"]) / 1e6
    else:
        megabits = float(attributes.get("capacity") or 0)
    if not 0 <= megabits < math.inf:
        raise ValueError(f"a link has the capacity {megabits}")
    return megabits or None


def _kilometres(attributes: dict[str, Any]) -> float | None:
    lengths = (attributes.get(name) for name in _LENGTHS)
    return next(
        (float(n) for n in lengths if isinstance(n, Real) and 0 <= float(n) < math.inf), None
    )
