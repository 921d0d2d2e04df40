"""Where the nodes of a network are drawn, and which of their names have room."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.network.problem import Links
from ...scenario.files.geography import among_neighbours
from ..pages.text import width

Places = dict[Any, Floats]

_LETTER = np.array([6.5, 14.0])
"""The width and height of one, in pixels."""
_SIDES = {
    "top center": (0, 1),
    "bottom center": (0, -1),
    "middle right": (1, 0),
    "middle left": (-1, 0),
}


def at_coordinates(links: Links) -> Places:
    """Empty unless every node has a position, or a way to one that has."""
    places = links.positions | among_neighbours(links.positions, links.ends, links.geographical)
    nodes = list(dict.fromkeys(node for ends in links.ends for node in ends))
    if not all(node in places for node in nodes) or len({places[node] for node in nodes}) < 2:
        return {}
    points = np.array([places[node] for node in nodes], float)
    if links.geographical and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1:
        points[:, 0] %= 360  # It straddles the date line.
    return dict(zip(nodes, _spread(points), strict=True))


def by_hops(nodes: Sequence[Any], edges: Sequence[tuple[Any, Any]]) -> Places:
    """Parts that are not connected stand as far apart as the ends of the longest path."""
    import networkx as nx  # It is slow to import.

    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    near = dict(nx.all_pairs_shortest_path_length(graph))
    far = 1 + max(max(lengths.values()) for lengths in near.values())
    return nx.kamada_kawai_layout(graph, {a: {b: near[a].get(b, far) for b in near} for a in near})


def name_sides(
    pixels: Places, names: Mapping[Any, str], radii: Mapping[Any, float]
) -> dict[Any, str]:
    """For each name in turn, a side of its dot on which it stays inside and covers nothing."""
    centres = list(pixels.values())
    right = np.min(centres, axis=0)[0] + np.max(centres, axis=0)[0]  # The margins are equal.
    halves, sides = [np.full(2, radii[node]) for node in pixels], {}
    for node in names:
        half, taken = _LETTER * (width(names[node]), 1) / 2, (np.array(centres), np.array(halves))
        for side, direction in _SIDES.items():
            centre = pixels[node] + (half + 1.25 * radii[node] + 1) * direction
            covers = np.all(np.abs(taken[0] - centre) < taken[1] + half, axis=1).any()
            if not covers and (side.endswith("center") or half[0] <= centre[0] <= right - half[0]):
                centres.append(centre)
                halves.append(half)
                sides[node] = side
                break
    return sides


def _spread(points: Floats) -> Floats:
    """Nodes at one place go on a small spiral around it, so that their links show."""
    seen: dict[tuple[float, ...], int] = {}
    earlier = np.zeros(len(points))
    for at, point in enumerate(map(tuple, points.round(6).tolist())):
        earlier[at] = seen[point] = seen.get(point, -1) + 1
    radius, angle = 0.02 * np.ptp(points, axis=0).max() * np.sqrt(earlier), 2.4 * earlier
    return points + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
