"""The [nodes] table of a wired network: where its nodes stand."""

import numpy as np

from ..document import Document
from ..files.geography import Position
from .table import Table

_PLANE, _GLOBE = ("x", "y"), ("longitude", "latitude")
NODE_KEYS = (*_PLANE, *_GLOBE)


def read_positions(document: Document) -> tuple[dict[str, Position], bool]:
    """By node, and whether they are geographical."""
    if "nodes" not in document.content:
        return {}, False
    table = Table(document, "nodes")
    geographical = any(key in table for key in _GLOBE)
    for key in (key for key in _PLANE if key in table and geographical):
        raise table.error(key, "give either x and y, or longitude and latitude")
    names, axes = table.names(unique=True) or table.texts("name"), []
    for key, most in zip(_GLOBE if geographical else _PLANE, (360, 90), strict=True):
        table.resolve(key, along := table.coordinates(key))
        for row in np.flatnonzero(geographical & (np.abs(along) > most)).tolist():
            raise table.error(key, f"expected -{most} to {most} degrees, not {along[row]:g}", row)
        axes.append(along.tolist())
    return dict(zip(names, zip(*axes, strict=True), strict=True)), geographical


def node_columns(positions: dict[str, Position], geographical: bool) -> dict[str, list]:
    axes = map(list, zip(*positions.values(), strict=True))
    return {
        "name": list(positions),
        **dict(zip(_GLOBE if geographical else _PLANE, axes, strict=True)),
    }
