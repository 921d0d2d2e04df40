"""Gains between links: given as a matrix, or from where their nodes stand."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.errors import quote, unknown
from ...common.limits import LARGEST, SMALLEST
from ...model.arrays import Floats
from ..document import Document
from ..validation import Positive, Strict, validated
from .channels import Exponent
from .table import Table


class PathLoss(Strict):
    """The gain is distance^-exponent, and no more than at the `nearest` distance."""

    exponent: Exponent = 4
    nearest: Positive = 1

    def between(self, receivers: Floats, transmitters: Floats) -> Floats:
        distance = np.linalg.norm(receivers[:, None] - transmitters, axis=2)
        return np.clip(np.maximum(distance, self.nearest) ** -self.exponent, SMALLEST, LARGEST)


class Scatter(PathLoss):
    """Links at random in a square. The defaults are those of Fu, Liew and Huang."""

    side: Positive = 1000
    length: Annotated[list[Positive], Field(min_length=2, max_length=2)] = [100, 200]

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.length[0] > self.length[1]:
            raise ValueError("length is [shortest, longest]")
        return self

    def draw(self, random: np.random.Generator, links: int) -> Floats:
        transmitters = random.uniform(0, self.side, (links, 2))
        length = np.sqrt(random.uniform(self.length[0] ** 2, self.length[1] ** 2, (links, 1)))
        angle = random.uniform(0, 2 * np.pi, links)
        receivers = transmitters + length * np.column_stack([np.cos(angle), np.sin(angle)])
        return self.between(receivers, transmitters)


def read_link_gains(document: Document, users: Table) -> Floats:
    given = document.content["users"].get("gain")
    if isinstance(given, dict) and "scatter" in given:
        document.keyed("users.gain", given, ["scatter"])
        scatter = validated(document, "users.gain.scatter", Scatter, given["scatter"])
        gain = scatter.draw(document.random("users.gain"), users.rows)
    elif isinstance(given, dict) and "path_loss" in given:
        document.keyed("users.gain", given, ["path_loss"])
        loss = validated(document, "users.gain.path_loss", PathLoss, given["path_loss"])
        gain = loss.between(*_places(document, users))
    elif "nodes" in document.content:
        raise document.error("nodes", "this has no effect without gain = { path_loss = {} }")
    else:
        gain = users.matrix("gain")
    if gain.shape[1] != users.rows:
        cause = (
            f"expected {users.rows:,} values a row, one for each transmitter, not {gain.shape[1]:,}"
        )
        raise users.error("gain", cause)
    if not gain.diagonal().all():
        row = int(gain.diagonal().argmin())
        raise users.error("gain", "a link's own gain, on the diagonal, must be positive", row)
    users.resolve("gain", gain)
    return gain


def read_ends(users: Table) -> tuple[list[str], list[str]]:
    """The nodes of each link's transmitter and receiver."""
    transmitters, receivers = users.texts("tx"), users.texts("rx")
    for row, (start, end) in enumerate(zip(transmitters, receivers, strict=True)):
        if start == end:
            raise users.error("rx", f"the link leads from {quote(start)} to itself", row)
    return transmitters, receivers


def _places(document: Document, users: Table) -> tuple[Floats, Floats]:
    nodes = Table(document, "nodes")
    names = nodes.names(unique=True) or [f"node-{row}" for row in range(nodes.rows)]
    places = dict(zip(names, np.column_stack([nodes.coordinates(k) for k in "xy"]), strict=True))
    del document.resolved["nodes"]  # The resolved gains replace them.
    transmitters, receivers = read_ends(users)
    for key, ends in (("tx", transmitters), ("rx", receivers)):
        for row in (row for row, node in enumerate(ends) if node not in places):
            raise users.error(key, unknown("node", ends[row], places), row)
    return np.array([places[n] for n in receivers]), np.array([places[n] for n in transmitters])
