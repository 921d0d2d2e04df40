"""Reading a `spectrum` scenario, and generating one of any size."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.spectrum.problem import SpectrumProblem
from .document import Document
from .slots import read_memory
from .tables.table import Table
from .tables.utilities import DRAWN_WEIGHTS, UTILITY_KEYS, check_price_range, read_utilities

MAX_BANDS = 128
"""A user's answer has the square of this many slopes."""

TABLES = {
    "cell": ("power", "initial_price", "period"),
    "users": ("gain", "power_weight", "period", *UTILITY_KEYS),
}


def read(document: Document) -> SpectrumProblem:
    document.content.setdefault("cell", {})
    cell = Table(document, "cell", most_rows=1)
    users = Table(document, "users")
    cell.names()
    cell.initial("initial_price", "base-station")
    cell.timing("base-station")
    users.timing("user")
    gain, utilities = users.matrix("gain"), read_utilities(users)
    if gain.shape[1] > MAX_BANDS:
        cause = f'{gain.shape[1]:,} bands, but the limit is {MAX_BANDS}; "ofdm" takes more'
        raise users.error("gain", cause)
    power, weight = cell.numbers("power", 1.0).item(), users.numbers("power_weight", 1.0)
    problem = SpectrumProblem(power, gain, weight, utilities, users.names())
    equal_rate = problem.radio.equal_rate()
    check_price_range(users, utilities, equal_rate)
    start = np.where(equal_rate > 0, equal_rate, equal_rate.max() or 1)
    if (memory := read_memory(document, start)) and utilities.has_own:
        raise users.error("utility", "with time.memory, only the built-in utilities work")
    return replace(problem, history=memory)


def generate(users: int) -> dict[str, Any]:
    return {"users": {"count": users, "gain": {"log_uniform": [0.2, 10]}, "weight": DRAWN_WEIGHTS}}
