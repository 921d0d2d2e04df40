"""A network's directed links, demands and positions, by the labels of its nodes."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from ...common.text import count
from .geography import Position, among_neighbours, could_be_degrees, great_circle, position_of
from .listing import Edge, Listing
from .node_names import NodeNames, matrix_order
from .reading import Reading


@dataclass(frozen=True)
class Topology:
    edges: list[Edge]
    """Each is one direction. Its length is the file's, or else that of the great circle."""
    demands: list[tuple[str, str, float]]
    nodes: NodeNames
    positions: dict[str, Position]
    geographical: bool
    """Whether the positions are longitudes and latitudes."""
    estimated: list[str]
    """The nodes that have no position, and were measured from the centre of their neighbours."""


def topology_of(
    listing: Listing,
    reading: Reading,
    directed: bool | None = None,
    placed: tuple[dict[str, Position], bool] = ({}, False),
) -> Topology:
    """`placed` has positions that replace the file's, and whether they are geographical."""
    labels = _distinct_labels(listing)
    order = matrix_order(labels, listing.nodes) if listing.order is None else listing.order
    nodes = NodeNames.of(labels, [labels[node] for node in order])
    positions, geographical = placed if placed[0] else _positions(listing, labels)
    listed = [edge for edge in listing.edges if edge.tail != edge.head]
    if loops := len(listing.edges) - len(listed):
        reading.left_out(f"left out {count(loops, 'edge')} from a node to itself")
    directed = _is_directed(listed, listing.directed, directed, reading)
    ends = ((labels[edge.tail], labels[edge.head]) for edge in listed)
    estimated = among_neighbours(positions, ends, geographical) if geographical else {}
    on_globe, edges = positions | estimated if geographical else {}, []
    for start, end, megabits, kilometres in _by_node(listed, labels, directed):
        tail, head = labels[start], labels[end]
        if kilometres is None and tail in on_globe:
            kilometres = great_circle(on_globe[tail], on_globe[head])
        edges.append(Edge(tail, head, megabits or None, kilometres))
        if not directed:
            edges.append(Edge(head, tail, megabits or None, kilometres))
    if edges:
        links = count(len({edge[:2] for edge in edges}), "link")
        kind = count(len(listed), "directed edge" if directed else "undirected edge")
        reading.took(f"{count(len(labels), 'node')}, and {links} from {kind}")
    by_id = {str(node): label for node, label in labels.items()}
    demands = [
        (by_id.get(str(start), str(start)), by_id.get(str(end), str(end)), amount)
        for start, end, amount in listing.demands
    ]
    return Topology(edges, demands, nodes, positions, geographical, list(estimated))


def _distinct_labels(listing: Listing) -> dict[Hashable, str]:
    """A repeated label becomes `label#id`."""
    labels = {
        node: str(given.get("label") or given.get("name") or node).strip() or str(node)
        for node, given in listing.nodes.items()
    }
    labels |= {end: str(end) for edge in listing.edges for end in edge[:2] if end not in labels}
    uses = Counter(labels.values())
    return {node: f"{name}#{node}" if uses[name] > 1 else name for node, name in labels.items()}


def _positions(listing: Listing, labels: dict[Hashable, str]) -> tuple[dict[str, Position], bool]:
    found = ((labels[node], position_of(given)) for node, given in listing.nodes.items())
    positions = {node: position for node, position in found if position}
    return positions, listing.geographical and could_be_degrees(positions.values())


def _is_directed(
    edges: list[Edge], declared: bool | None, chosen: bool | None, reading: Reading
) -> bool:
    if chosen or (chosen is None and declared):
        return True
    pairs = {edge[:2] for edge in edges}
    both_ways = sum((edge.head, edge.tail) in pairs for edge in edges)
    if not both_ways:
        return False
    if chosen is None and both_ways == len(edges):
        reading.remark("each edge comes in both directions, so it is read as directed")
        return True
    if chosen is None and declared is None:
        cause = "some edges come in both directions; add directed = true or directed = false"
        raise reading.error(cause)
    remedy = "directed = true keeps them apart"
    reading.remark(f"{both_ways:,} edges come in both directions, and add up; {remedy}")
    return False


def _by_node(edges: list[Edge], labels: dict[Hashable, str], directed: bool) -> list[Edge]:
    """In the order in which networkx walks them, by which a scenario's links are numbered."""
    rank = {node: at for at, node in enumerate(labels)}
    if not directed:
        edges = [e if rank[e.tail] < rank[e.head] else Edge(e.head, e.tail, *e[2:]) for e in edges]
    return sorted(edges, key=lambda edge: rank[edge.tail])
