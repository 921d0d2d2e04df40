"""The map of a network: its links by price and load."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np

from ...common.text import count
from ...model.arrays import Floats
from ..pages.figure import FAINT, SHADES, Figure, Trace, axes, axis, colour_bar, shades
from ..pages.text import amount, label, shortened
from .layouts import Places, at_coordinates, by_hops, name_sides
from .priced_links import PRICE, PricedLinks

_MOST_LAID_OUT = 400
_MOST_AT_COORDINATES = 3000
_MOST_NAMED = 80
_MOST_ROUTES = 20_000
_MOST_ON_A_PHONE = 12
"""Nodes. A larger network gets the page's width, and scrolls on a phone."""
_SMALL, _SMALL_WITH_AXES = (290, 290), (230, 280)
"""The pixels that a phone has for a small network."""
_TITLE = "Links by price and load"


def link_map(priced: PricedLinks, paths: Sequence[Sequence[int]]) -> Figure:
    return _network(priced) if priced.links.ends else _links_as_dots(priced, paths)


def _network(priced: PricedLinks) -> Figure:
    links, place = priced.links, at_coordinates(priced.links)
    mapped, on_globe = bool(place), bool(place) and links.geographical
    drawn = priced.most_expensive(_MOST_AT_COORDINATES if mapped else _MOST_LAID_OUT)
    edges = [links.ends[link] for link in drawn]
    nodes = list(dict.fromkeys(node for ends in edges for node in ends))
    place = {node: place[node] for node in nodes} if mapped else by_hops((), edges[::-1])
    large = len(place) > _MOST_ON_A_PHONE
    small = _SMALL_WITH_AXES if on_globe else _SMALL
    x, y, pixels = _frame(place, (880, 540) if large else small, on_globe)
    lines, middles = _lines(priced, drawn, place)
    dots = _dots([place[n] for n in nodes], [label(n, 60) for n in nodes], size=6, color="#33404d")
    dots |= _named(nodes, {node: node for node in nodes}, pixels, dict.fromkeys(nodes, 3))
    hovers = _dots(middles, [*map(priced.hover, drawn)], size=1, **_colours(priced, drawn))
    note = f"Width grows with the load, up to {amount(priced.load[drawn].max())}."
    if not set(edges).isdisjoint(ends[::-1] for ends in edges):
        note += " Each half of an edge is the link that leaves its node."
    if mapped and (unplaced := sum(node not in links.positions for node in nodes)):
        note += f" Without coordinates, and drawn among neighbours: {count(unplaced, 'node')}."
    layout = axes(x, y, showlegend=False, height=660 if large else 410, hovermode="closest")
    note += _left_out(priced, drawn)
    return Figure(_TITLE, [*lines, hovers, dots], layout, note, wide=large, scrolls=large)


def _frame(place: Places, size: tuple[int, int], on_globe: bool) -> tuple[Any, Any, Places]:
    """The two axes, and the nodes in the pixels of the smallest plot that the page would give."""
    points = np.array([*place.values()])
    span = np.maximum(np.ptp(points, axis=0), 0.05 * np.ptp(points, axis=0).max()) + 1e-12
    margin = span * (50, 30) / np.subtract(size, (100, 60))
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    scale = np.divide(size, high - low)
    x, y = ({"range": ends} for ends in np.transpose([low, high]).tolist())
    if on_globe:
        stretch = 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.2)
        scale = min(scale[0], scale[1] / stretch) * np.array([1, stretch])
        x = axis("Longitude (degrees east)", zeroline=False, **x)
        y = axis(
            "Latitude (degrees north)", zeroline=False, scaleanchor="x", scaleratio=stretch, **y
        )
    else:
        x, y = x | {"visible": False}, y | {"visible": False}
    return x, y, {node: (point - low) * scale for node, point in place.items()}


def _lines(
    priced: PricedLinks, drawn: list[int], place: Places
) -> tuple[list[Trace], list[Floats]]:
    """A trace for each style, with high prices on top, and the middle of each link's line."""
    edges = {priced.links.ends[link] for link in drawn}
    part = (32 * priced.price[drawn] / (priced.price.max() or 1)).round() / 32
    width = 1 + (12 * _sizes(priced, drawn)).round() / 2
    styles, middles = defaultdict(list), []
    for link, style in zip(drawn, zip(part.tolist(), width.tolist(), strict=True), strict=True):
        tail, head = priced.links.ends[link]
        end = (place[tail] + place[head]) / 2 if (head, tail) in edges else place[head]
        styles[style].append((place[tail], end))
        middles.append((place[tail] + end) / 2)
    ordered = sorted(styles)
    colours = shades(np.array([style[0] for style in ordered]))
    lines = zip(ordered, colours, strict=True)
    return [_segments(styles[style], colour, style[1]) for style, colour in lines], middles


def _links_as_dots(priced: PricedLinks, paths: Sequence[Sequence[int]]) -> Figure:
    drawn = priced.most_expensive(_MOST_LAID_OUT)[::-1]
    hops, shown = {hop for path in paths[:_MOST_ROUTES] for hop in pairwise(path)}, set(drawn)
    edges = sorted(hop for hop in hops if shown.issuperset(hop))
    place = by_hops(drawn, edges)
    large = len(place) > _MOST_ON_A_PHONE
    x, y, pixels = _frame(place, (880, 440) if large else _SMALL, on_globe=False)
    names = {link: priced.links.names[link] for link in reversed(drawn)}
    size = 8 + 16 * _sizes(priced, drawn)
    marker = _colours(priced, drawn) | {"size": size.tolist(), "opacity": 1}
    dots = _dots([place[link] for link in drawn], [*map(priced.hover, drawn)], **marker)
    dots |= _named(drawn, names, pixels, dict(zip(drawn, size / 2, strict=True)))
    data = [_segments([(place[a], place[b]) for a, b in edges], FAINT, 1), dots]
    note = "Each dot is a link, joined to those next to it on some route. Size grows with the load."
    layout = axes(x, y, showlegend=False, height=560 if large else 410)
    return Figure(_TITLE, data, layout, note + _left_out(priced, drawn), wide=large, scrolls=large)


def _sizes(priced: PricedLinks, drawn: list[int]) -> Floats:
    """From 0 to 1. The root keeps the narrow links in sight, which often have the high prices."""
    return np.sqrt(np.maximum(priced.load[drawn], 0) / (priced.load[drawn].max() or 1))


def _colours(priced: PricedLinks, drawn: list[int]) -> dict[str, Any]:
    scale = {"colorscale": SHADES, "cmin": 0, "cmax": priced.price.max() or 1}
    return scale | {"color": priced.price[drawn].tolist(), "colorbar": colour_bar(PRICE)}


def _left_out(priced: PricedLinks, drawn: list[int]) -> str:
    links = len(priced.price)
    return f" The {len(drawn):,} most expensive of {links:,} are drawn." * (len(drawn) < links)


def _segments(ends: Sequence[tuple[Floats, Floats]], colour: str, width: float) -> Trace:
    x, y = ([at for a, b in ends for at in (a.item(n), b.item(n), None)] for n in (0, 1))
    style = {"color": colour, "width": width}
    return {"x": x, "y": y, "mode": "lines", "line": style, "hoverinfo": "skip"}


def _dots(at: Sequence[Floats], hover: list[str], **marker: Any) -> Trace:
    x, y = np.transpose(at).tolist()
    text = {"hovertext": hover, "hoverinfo": "text"}
    return {"x": x, "y": y, "mode": "markers", "marker": marker, "cliponaxis": False, **text}


def _named(
    dots: Sequence[Any], names: Mapping[Any, str], pixels: Places, radii: Mapping[Any, float]
) -> Trace:
    """What adds names to dots: those that have room, with the first of `names` first."""
    short = {dot: shortened(names[dot], 16) for dot in islice(names, _MOST_NAMED)}
    sides = name_sides(pixels, short, radii)
    return {
        "mode": "markers+text",
        "text": [label(short[dot]) if dot in sides else "" for dot in dots],
        "textposition": [sides.get(dot, "top center") for dot in dots],
        "textfont": {"size": 11, "shadow": "auto"},
    }
