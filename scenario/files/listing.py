"""A network as its file lists it, before the direction of its edges is settled."""

import math
from collections import ChainMap
from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...common.errors import InputError, quote, unknown
from .headings import is_capacity, is_length, rate_unit, words
from .numbers import MISSING
from .request import CapacityFrom

Attributes = Mapping[str, Any]


class Edge(NamedTuple):
    tail: Any
    head: Any
    megabits: float | None = None
    kilometres: float | None = None


@dataclass
class Listing:
    """Its nodes go by their ids."""

    nodes: dict[Hashable, Attributes]
    """Links are numbered in this order of their nodes. An edge may bring further nodes."""
    edges: list[Edge]
    directed: bool | None
    """None where the format has no way to say."""
    capacities: str = ""
    """Where they come from, and in which unit."""
    demands: list[tuple[Any, Any, float]] = field(default_factory=list)
    order: list[Hashable] | None = None
    """Of a traffic matrix's rows, if it is not that of `nodes`."""
    geographical: bool = True
    """False where the format says that coordinates are no degrees."""
    unread_capacities: list[str] = field(default_factory=list)
    """Where none were read, the attributes that might hold them."""


def from_attributes(
    nodes: dict[Hashable, Attributes],
    edges: Iterable[tuple[Hashable, Hashable, Attributes]],
    directed: bool,
    capacity_from: CapacityFrom,
) -> Listing:
    """For the formats whose edges have attributes of any name."""
    edges = list(edges)
    names = list({name: None for *_, given in edges for name in given if isinstance(name, str)})
    units = {name: rate_unit(name) for name in _capacity_names(names, capacity_from)}
    lengths, listed = [name for name in names if is_length(name)], []
    for tail, head, given in edges:
        name = _first_given(units, given)
        megabits = _amount(given[name]) if name else 0
        if megabits is None:
            link = quote(f"{tail}>{head}")
            raise InputError(
                f"link {link} has the {name} {quote(given[name])}, not a number from 0"
            )
        kilometres = next((km for n in lengths if (km := _amount(given.get(n))) is not None), None)
        listed.append(Edge(tail, head, megabits and megabits * units[name].megabits, kilometres))
    origin = " or ".join(f"{quote(name)} {unit}" for name, unit in units.items())
    unread = [] if units or capacity_from is False else [*filter(is_capacity, names)]
    return Listing(nodes, listed, directed, origin, unread_capacities=unread)


def nested_demands(demands: Mapping[Any, Mapping[Any, Any]]) -> list[tuple[Any, Any, float]]:
    """By source and then by target, as TopoHub has them."""
    return [(a, b, float(amount)) for a, row in demands.items() for b, amount in row.items()]


def from_networkx(graph: Any, capacity_from: CapacityFrom) -> Listing:
    """Its nodes go by their keys, whatever their labels."""
    nodes: Any = {node: {**given, "label": str(node)} for node, given in graph.nodes(data=True)}
    listing = from_attributes(nodes, graph.edges(data=True), graph.is_directed(), capacity_from)
    listing.demands = nested_demands(graph.graph.get("demands", {}))
    return listing


def _capacity_names(names: list[str], chosen: CapacityFrom) -> list[str]:
    """The first that an edge has counts."""
    if chosen is None:
        plain = [name for name in names if name.lower() == "capacity"]
        with_unit = [n for n in names if words(n)[:1] == ["capacity"] and rate_unit(n).stated]
        return [name for name in names if name == "LinkSpeedRaw"] + plain + with_unit
    if chosen is not False and chosen not in names:
        raise InputError(f"capacity_from: {unknown('attribute', chosen, names)}")
    return [] if chosen is False else [str(chosen)]


def _first_given(names: Collection[str], given: Attributes) -> str:
    """An edge's own attributes come before any defaults."""
    layers = given.maps if isinstance(given, ChainMap) else [given]
    stated = ((name, str(layer.get(name, ""))) for layer in layers for name in names)
    return next((name for name, text in stated if text.strip().lower() not in MISSING), "")


def _amount(value: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError):
        return number if 0 <= (number := float(value)) < math.inf else None
    return None
