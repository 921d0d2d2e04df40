"""The demands between pairs of nodes: read, chosen from a series, or drawn."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.errors import InputError, enumerate_some, quote
from ...common.limits import MAX_ROWS
from ...common.text import count
from ...model.arrays import Floats
from ...model.network.problem import Links
from ..document import Document
from ..files.demands import read_traffic
from ..files.node_names import NodeNames, natural
from ..files.request import DemandsDialect
from ..files.traffic import Pair, Traffic, from_numbers
from ..validation import Positive
from .generators import drawn_pairs


class DemandsRequest(DemandsDialect):
    """Demands from files, from values, from the gravity model, or else from the topology."""

    file: str | Annotated[list[str], Field(min_length=1)] | None = None
    """Several files follow one another in time."""
    values: list[Any] | None = None
    """A square matrix, or a list of them."""
    gravity: Positive | None = None
    """The total of demands in proportion to the masses of their two ends."""
    masses: Literal["capacity", "exponential"] = "capacity"
    """A node's mass is the capacity of its links, or a draw."""
    nodes: Annotated[list[str | int], Field(min_length=2)] | None = None
    """The nodes that the traffic is between, in the order of a matrix's rows."""
    matrix: Annotated[int, Field(ge=1)] | Literal["mean", "peak"] | None = None
    """Which of a series, counted from 1."""
    scale: Positive = 1
    """A factor on the demands."""

    @property
    def files(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file or []

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(origin is not None for origin in (self.file, self.values, self.gravity)) > 1:
            raise ValueError("give one of file, values and gravity")
        if "masses" in self.model_fields_set and self.gravity is None:
            raise ValueError("masses goes with gravity")
        return self


def demanded(
    document: Document,
    links: Links,
    nodes: NodeNames,
    request: DemandsRequest,
    pairs: int | Literal["all"] | None,
    over_time: bool,
) -> Traffic:
    """The traffic, without the pairs that would make no source."""
    if request.nodes:
        nodes = replace(nodes, order=[*map(nodes.label, request.nodes)])
        for node in (node for node, uses in Counter(nodes.order).items() if uses > 1):
            raise InputError(f"nodes has {quote(node)} twice")
    if request.gravity:
        chosen = draw_pairs(document, links, nodes, pairs or "all")
        return Traffic(chosen, _gravity(document, links, chosen, request)[None] * request.scale)
    traffic = _given_traffic(document, nodes, request)
    amounts = _chosen_matrices(document, traffic.amounts, request, over_time) * request.scale
    if len(traffic.amounts) > len(amounts):
        for file in request.files:
            document.reading(file).took(f"took matrix {request.matrix or 1!r} of the series")
    crosses = np.array([start != end for start, end in traffic.pairs], bool)
    kept = np.flatnonzero(crosses & amounts.any(axis=0))
    if not len(kept):
        raise InputError(
            f"{'it' if request.file or request.values else 'the topology'} has no demands"
        )
    if idle := len(crosses) - len(kept):
        skipped = f"skipped {idle:,} of {len(crosses):,} that are 0 or cross no link"
        document.note(f"sources.demands: {skipped}")
    if isinstance(pairs, int):
        if pairs > len(kept):
            raise document.error("sources.pairs", f"only {len(kept):,} pairs have a demand")
        kept = np.sort(document.random("sources.pairs").choice(kept, pairs, replace=False))
    return Traffic([traffic.pairs[at] for at in kept.tolist()], amounts[:, kept])


def _given_traffic(document: Document, nodes: NodeNames, request: DemandsRequest) -> Traffic:
    if request.file is not None:
        readings = map(document.reading, request.files)
        return Traffic.joined([read_traffic(reading, request, nodes) for reading in readings])
    if request.values is None:
        own = document.topology.demands if document.topology else []
        return Traffic.of((0, *demand) for demand in own)
    try:
        if request.layout == "table":
            rows = ((a, b, float(amount)) for a, b, amount in request.values)
            return Traffic.of((0, nodes.label(a), nodes.label(b), amount) for a, b, amount in rows)
        values = np.array(request.values, float)
    except (ValueError, TypeError, OverflowError):
        rows = "from, to and demand" if request.layout == "table" else "numbers, of one length"
        raise InputError(f"expected rows of {rows}") from None
    return from_numbers(values, nodes)


def _chosen_matrices(
    document: Document, amounts: Floats, request: DemandsRequest, over_time: bool
) -> Floats:
    match request.matrix:
        case "mean":
            return amounts.mean(axis=0, keepdims=True)
        case "peak":
            return amounts.max(axis=0, keepdims=True)
        case int(number):
            if number > len(amounts):
                raise InputError(f"matrix = {number:,}, but the last is {len(amounts):,}")
            return amounts[number - 1 : number]
    if len(amounts) > 1 and not over_time:
        taken = f"took the first of {len(amounts):,} matrices"
        document.note(f"sources.demands: {taken}; matrix = N chooses another")
    return amounts if over_time else amounts[:1]


def _gravity(
    document: Document, links: Links, pairs: list[Pair], request: DemandsRequest
) -> Floats:
    """demand(a, b) is in proportion to the mass that leaves a, times the mass that enters b."""
    leaving, entering = Counter[str](), Counter[str]()
    for (tail, head), capacity in zip(links.ends, links.capacity.tolist(), strict=True):
        leaving[tail] += capacity
        entering[head] += capacity
    if request.masses == "exponential":
        nodes, random = sorted(leaving | entering), document.random("sources.demands")
        drawn = random.exponential(size=(2, len(nodes))).tolist()
        leaving, entering = (dict(zip(nodes, masses, strict=True)) for masses in drawn)
    product = np.array([leaving[start] * entering[end] for start, end in pairs])
    return product / product.sum() * (request.gravity or 1)


def draw_pairs(
    document: Document, links: Links, nodes: NodeNames, wanted: int | Literal["all"]
) -> list[Pair]:
    """Among the most nodes that can all reach one another."""
    from scipy.sparse import coo_array, csgraph  # It is slow to import.

    every = sorted(set(nodes.labels.values()), key=natural)
    index = {node: at for at, node in enumerate(every)}
    tails, heads = np.array([(index[tail], index[head]) for tail, head in links.ends]).T
    graph = coo_array((np.ones(len(tails)), (tails, heads)), (len(every), len(every)))
    part = csgraph.connected_components(graph, connection="strong")[1].tolist()
    ends = nodes.order or every
    largest = Counter(part[index[node]] for node in ends).most_common(1)[0][0]
    if apart := [quote(node) for node in ends if part[index[node]] != largest]:
        cause = f"{count(len(apart), 'node')} without routes to and from the others"
        document.note(f"sources: no pair has one of {cause}: {enumerate_some(apart)}")
    ends = [node for node in ends if part[index[node]] == largest]
    possible = len(ends) * (len(ends) - 1)
    if wanted == "all" and possible > MAX_ROWS:
        raise InputError(f"{possible:,} pairs, but the limit is {MAX_ROWS:,}; set sources.pairs")
    if possible < (1 if wanted == "all" else wanted):
        raise document.error("sources.pairs", f"only {possible:,} pairs have routes both ways")
    random, size = document.random("sources.pairs"), None if wanted == "all" else wanted
    return [(ends[a], ends[b]) for a, b in zip(*drawn_pairs(random, len(ends), size), strict=True)]
