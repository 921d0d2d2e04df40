"""Reading an `stdma` scenario, and generating one of any size."""

from typing import Any

import numpy as np

from ..model.arrays import Flags
from ..model.stdma.feasible_sets import SinrModel
from ..model.stdma.problem import StdmaProblem
from .document import Document
from .tables.layout import read_ends, read_link_gains
from .tables.table import Table

MAX_SCHEDULED_LINKS = 250
"""A schedule, with its powers, must fit one message."""

TABLES = {
    "frame": ("integer",),
    "users": ("gain", "sinr", "noise", "max_power", "demand", "tx", "rx"),
    "nodes": ("x", "y"),
}


def read(document: Document) -> StdmaProblem:
    document.content.setdefault("frame", {})
    frame = Table(document, "frame", most_rows=1)
    users = Table(document, "users", MAX_SCHEDULED_LINKS)
    gain = read_link_gains(document, users)
    columns = map(users.numbers, ("sinr", "noise", "max_power"))
    model = SinrModel(gain, *columns, shares_node=_read_shared_nodes(users))
    (integer,) = frame.flags("integer", False)
    demand = users.numbers("demand", most=1e6 if integer else 1e30)
    return StdmaProblem(model, demand, integer, users.names())


def _read_shared_nodes(users: Table) -> Flags:
    if "tx" not in users and "rx" not in users:
        return np.zeros((users.rows, users.rows), bool)
    ends = read_ends(users)
    users.resolve("tx", ends[0])
    users.resolve("rx", ends[1])
    nodes = np.array(ends)
    shared = (nodes[:, None, :, None] == nodes[None, :, None, :]).any(axis=(0, 1))
    return shared & ~np.eye(users.rows, dtype=bool)


def generate(users: int) -> dict[str, Any]:
    needs = {"sinr": {"uniform": [10, 20], "unit": "dB"}, "demand": {"choice": [*range(1, 20, 2)]}}
    radios = {"gain": {"scatter": {}}, "noise": 1e-13, "max_power": 0.1}
    return {"users": {"count": users, **needs, **radios}}
