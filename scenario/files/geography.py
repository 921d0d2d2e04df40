"""Where a topology's nodes stand, and how far apart."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

Position = tuple[float, float]
"""Longitude and latitude in degrees, or x and y in a drawing."""

_EARTH_RADIUS_KM = 6371.0
_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))


def position_of(attributes: Mapping[Any, Any]) -> Position | None:
    """A node's, if its attributes have two finite coordinates."""
    given = {str(name).lower(): value for name, value in attributes.items()}
    pairs = [(given.get(east), given.get(north)) for east, north in _DEGREES]
    for pair in (*pairs, given.get("pos", ()), (given.get("x"), given.get("y"))):
        try:
            x, y = map(float, pair)  # pyright: ignore[reportArgumentType]
        except (TypeError, ValueError, OverflowError):
            continue
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    return None


def could_be_degrees(positions: Collection[Position]) -> bool:
    """Not if they are off the globe, or in the unit square, where networkx lays graphs out."""
    on_globe = all(abs(x) <= 180 and abs(y) <= 90 for x, y in positions)
    return on_globe and any(max(abs(x), abs(y)) > 1 for x, y in positions)


def great_circle(one: Position, other: Position) -> float:
    """In kilometres."""
    chord = math.dist(_unit_vector(one), _unit_vector(other))
    return 2 * _EARTH_RADIUS_KM * math.asin(min(chord / 2, 1))


def among_neighbours(
    known: Mapping[str, Position], ends: Iterable[tuple[str, str]], geographical: bool
) -> dict[str, Position]:
    """Positions for the other nodes: each at the centre of its neighbours that have one by then."""
    neighbours: dict[str, set[str]] = {}
    for tail, head in ends if known else ():
        neighbours.setdefault(tail, set()).add(head)
        neighbours.setdefault(head, set()).add(tail)
    placed, newest = dict(known), dict(known)
    while newest:
        reached = {node for near in newest for node in neighbours.get(near, ())} - placed.keys()
        newest = {
            node: _centre(
                [placed[n] for n in sorted(neighbours[node]) if n in placed], geographical
            )
            for node in sorted(reached)
        }
        placed |= newest
    return {node: position for node, position in placed.items() if node not in known}


def _centre(positions: list[Position], geographical: bool) -> Position:
    if not geographical:
        x, y = (sum(axis) / len(positions) for axis in zip(*positions, strict=True))
        return x, y
    x, y, z = map(sum, zip(*map(_unit_vector, positions), strict=True))
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def _unit_vector(position: Position) -> tuple[float, float, float]:
    east, north = map(math.radians, position)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
