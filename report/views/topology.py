"""The picture of `backbone` and `end-to-end`: the links, coloured by their prices."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.network.problem import Links
from ...protocol.identity import agent_id
from ..log.recording import Seller
from ..pages.figure import FAINT, SHADES, Figure, Trace, axes, colour_bar, label, shades

_MOST_LINKS = 400
_MOST_NAMED = 45
_MOST_ROUTES = 20_000


def topology_chart(
    links: Links, paths: Sequence[Sequence[int]], sellers: Mapping[str, Seller]
) -> Figure:
    ids = (agent_id("link", link) for link in range(len(links.names)))
    price = np.array([sellers[link].price if link in sellers else 0.0 for link in ids])
    drawn = np.argsort(-price, kind="stable")[:_MOST_LINKS][::-1].tolist()
    names = [label(links.names[link], 20) for link in drawn]
    scale = {"color": price[drawn].tolist(), "colorscale": SHADES, "cmin": 0}
    scale |= {"cmax": price.max() or 1, "colorbar": colour_bar("Price (utility per unit of rate)")}
    hover = [f"{name}: {price[link]:.4g}" for name, link in zip(names, drawn, strict=True)]
    if links.ends:
        edges, part = [links.ends[link] for link in drawn], price[drawn] / scale["cmax"]
        place = _places((), edges)
        styled = zip(edges, shades(part), (1.5 + 4 * part).tolist(), strict=True)
        data = [_line(place, *edge) for edge in styled]
        data.append(
            _dots([(place[a] + place[b]) / 2 for a, b in edges], [], hover, size=1, **scale)
        )
        nodes = [label(node, 14) for node in place]
        data.append(_dots([*place.values()], nodes, nodes, size=7, color="#33404d"))
        note = "Of the two directions of an edge, the dearer shows."
    else:
        hops = {hop for path in paths[:_MOST_ROUTES] for hop in pairwise(path)}
        edges = sorted(hop for hop in hops if set(hop) <= set(drawn))
        place = _places(drawn, edges)
        data = [_line(place, edge, FAINT, 1) for edge in edges]
        data.append(_dots([place[link] for link in drawn], names, hover, size=22, **scale))
        note = "Each dot is a link, joined to those next to it on some route."
    if len(drawn) < len(price):
        note += f" The dearest {len(drawn)} of {len(price):,} links are drawn."
    x, y = (
        {"visible": False, "range": [along.min() - pad, along.max() + pad]}
        for along, pad in zip(np.transpose([*place.values()]), (0.3, 0.2), strict=True)
    )
    large = len(place) > 12
    layout = axes(x, y, showlegend=False, height=520 if large else 340)
    return Figure("Links by price", data, layout, note, wide=large, scrolls=large)


def _places(nodes: Sequence[Any], edges: Sequence[tuple[Any, Any]]) -> dict[Any, Floats]:
    """Parts that are not connected stand as far apart as the ends of the longest path."""
    import networkx as nx  # It is slow to import.

    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    near = dict(nx.all_pairs_shortest_path_length(graph))
    far = 1 + max(max(lengths.values()) for lengths in near.values())
    return nx.kamada_kawai_layout(graph, {a: {b: near[a].get(b, far) for b in near} for a in near})


def _line(place: Mapping[Any, Floats], ends: Sequence[Any], colour: str, width: float) -> Trace:
    x, y = np.transpose([place[end] for end in ends]).tolist()
    style = {"color": colour, "width": width}
    return {"x": x, "y": y, "mode": "lines", "line": style, "hoverinfo": "skip"}


def _dots(at: Sequence[Floats], names: list[str], hover: list[str], **marker: Any) -> Trace:
    x, y = np.transpose(at).tolist()
    return {
        "x": x,
        "y": y,
        "mode": "markers+text" if 0 < len(names) <= _MOST_NAMED else "markers",
        "marker": marker,
        "text": names,
        "textposition": "top center",
        "textfont": {"size": 11},
        "cliponaxis": False,
        "hovertext": hover,
        "hoverinfo": "text",
    }
