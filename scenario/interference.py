"""Reading an `interference` scenario, and generating one of any size."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import quote
from ..model.channels.perron import crosstalk, groups
from ..model.interference.problem import InterferenceProblem
from .document import Document
from .tables.layout import read_link_gains
from .tables.table import Table
from .tables.utilities import DRAWN_WEIGHTS, UTILITY_KEYS, read_utilities

MAX_INTERFERERS = 1_000
"""Each link hears from every other in every round."""

TABLES = {
    "users": ("gain", "tx", "rx", "noise", "max_power", "period", *UTILITY_KEYS),
    "nodes": ("x", "y"),
}


def read(document: Document) -> InterferenceProblem:
    users = Table(document, "users", MAX_INTERFERERS)
    gain, names = read_link_gains(document, users), users.names()
    users.timing("user")
    given = document.content["users"]["gain"]
    uses_nodes = isinstance(given, dict) and given.keys() & {"path_loss", "sender"}
    for key in ("tx", "rx"):
        if key in users and not uses_nodes:
            raise users.error(key, "this has no effect without a long table or a path_loss as gain")
    if "noise" in users and "max_power" not in users:
        cause = "this key is missing; with noise, more power is always better"
        raise users.error("max_power", cause)
    noise, max_power = users.numbers("noise", 0.0), users.numbers("max_power", np.inf)
    problem = InterferenceProblem(gain, noise, max_power, read_utilities(users), names)
    if problem.utilities.has_own:
        raise users.error("utility", 'in "interference", only the built-in utilities work')
    for group in () if noise.any() else groups(crosstalk(gain)):
        if len(group) == 1:
            name = quote(problem.populations["user"].name(int(group[0])))
            cause = f"{name} disturbs nobody who disturbs it, so rates have no limit; give a noise"
            raise users.error("gain", cause)
    return problem


def generate(users: int) -> dict[str, Any]:
    """The square grows with the users, so that they are as dense at any size.

    A neighbour may be heard as loudly as a link's own transmitter, so some draws leave no room for
    all. The seed is the first whose draw does.
    """
    scatter = {"side": 400 * math.sqrt(users), "length": [5, 15], "nearest": 15}
    radio = {"gain": {"scatter": scatter}, "noise": 1e-12, "max_power": 0.1}
    content = {"users": {"count": users, **radio, "weight": DRAWN_WEIGHTS}}

    def is_feasible(seed: int) -> bool:
        document = Document(Path("stress"), content, seed, tables=TABLES)
        return read(document).powers_for(0) is not None

    return {"seed": next(filter(is_feasible, itertools.count())), **content}
