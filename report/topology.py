"""A backbone, coloured by its links' prices."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..model.links import Links
from ..protocol.identity import agent_id
from .figure import FAINT, SHADES, Figure, colour_bar, label

_MOST_LINKS = 400
_MOST_NAMED = 45
_MOST_ROUTES = 20_000


def topology_chart(
    links: Links, paths: Sequence[Sequence[int]], prices: Mapping[str, float]
) -> Figure:
    import networkx as nx  # It is slow to import.
    from plotly.colors import sample_colorscale

    price = np.array([prices.get(agent_id("link", link), 0.0) for link in range(len(links.names))])
    drawn = np.argsort(-price, kind="stable")[:_MOST_LINKS][::-1].tolist()
    note = f"The dearest {len(drawn)} of {len(price):,} links are drawn. " * (
        len(drawn) < len(price)
    )
    graph = nx.Graph()
    if links.ends:
        graph.add_edges_from(links.ends[link] for link in drawn)
        note += "Of the two directions of an edge, the dearer shows."
    else:
        graph.add_nodes_from(drawn)
        hops = (hop for path in paths[:_MOST_ROUTES] for hop in pairwise(path))
        graph.add_edges_from(hop for hop in hops if hop[0] in graph and hop[1] in graph)
        note += "Each dot is a link, joined to those next to it on some route."
    # Parts that are not connected stand as far apart as the ends of the longest path.
    near = dict(nx.all_pairs_shortest_path_length(graph))
    far = 1 + max(max(lengths.values()) for lengths in near.values())
    place = nx.kamada_kawai_layout(
        graph, {a: {b: near[a].get(b, far) for b in graph} for a in graph}
    )

    def line(ends: Sequence[Any], colour: str, width: float) -> dict[str, Any]:
        x, y = np.transpose([place[end] for end in ends]).tolist()
        return {
            "x": x,
            "y": y,
            "mode": "lines",
            "line": {"color": colour, "width": width},
            "hoverinfo": "skip",
        }

    def dots(at: Sequence[Any], names: list[str], **marker: Any) -> dict[str, Any]:
        x, y = np.transpose(at).tolist()
        text = {
            "text": names,
            "textposition": "top center",
            "textfont": {"size": 11},
            "cliponaxis": False,
        }
        return {
            "x": x,
            "y": y,
            "mode": "markers+text" if len(x) <= _MOST_NAMED else "markers",
            "marker": marker,
            **text,
        }

    scale = {
        "color": price[drawn].tolist(),
        "colorscale": SHADES,
        "cmin": 0,
        "cmax": price.max() or 1,
    }
    scale["colorbar"] = colour_bar("Price (utility per unit of rate)")
    names = [label(links.names[link], 20) for link in drawn]
    hover = {
        "hovertext": [
            f"{name}: {price[link]:.4g}" for name, link in zip(names, drawn, strict=True)
        ],
        "hoverinfo": "text",
    }
    if links.ends:
        part = price / (price.max() or 1)
        colours = sample_colorscale(SHADES, part[drawn].tolist())
        data = [
            line(links.ends[n], str(c), 1.5 + 4 * part.item(n))
            for n, c in zip(drawn, colours, strict=True)
        ]
        middles = [(place[links.ends[n][0]] + place[links.ends[n][1]]) / 2 for n in drawn]
        data.append(dots(middles, names, size=1, **scale) | hover | {"mode": "markers"})
        data.append(
            dots(list(place.values()), [label(node, 14) for node in place], size=7, color="#33404d")
            | {"hoverinfo": "text"}
        )
    else:
        data = [line(edge, FAINT, 1) for edge in graph.edges]
        data.append(dots([place[link] for link in drawn], names, size=22, **scale) | hover)
    (left, low), (right, high) = (
        f(list(place.values()), axis=0).tolist() for f in (np.min, np.max)
    )
    hidden = [
        {"visible": False, "range": [a - pad, b + pad]}
        for a, b, pad in ((left, right, 0.3), (low, high, 0.2))
    ]
    layout = {
        "xaxis": hidden[0],
        "yaxis": hidden[1],
        "showlegend": False,
        "height": 520 if len(graph) > 12 else 340,
    }
    return Figure("Links by price", data, layout, note, wide=len(graph) > 12)
