"""A graph's edges and demands, by the labels of its nodes."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Edge:
    """One direction of one edge. A repeated node label has become `label#id`."""

    tail: str
    head: str
    megabits: float | None


@dataclass(frozen=True)
class Topology:
    edges: list[Edge]
    demands: list[tuple[str, str, float]]


def topology_of(graph: Any, *, by_label: bool = True) -> Topology:
    """From networkx. Its `demands` are by source and then by target, as TopoHub has them."""
    labels, edges = _distinct_labels(graph) if by_label else {n: str(n) for n in graph}, []
    for tail, head, attributes in graph.edges(data=True):
        if tail != head:
            ends = [(tail, head)] if graph.is_directed() else [(tail, head), (head, tail)]
            edges += [Edge(labels[a], labels[b], _megabits(attributes)) for a, b in ends]
    by_text = {str(node).removesuffix(".0"): label for node, label in labels.items()}
    demands = [
        (by_text.get(str(start), str(start)), by_text.get(str(end), str(end)), float(amount))
        for start, targets in graph.graph.get("demands", {}).items()
        for end, amount in targets.items()
    ]
    return Topology(edges, demands)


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
