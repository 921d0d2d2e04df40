"""Reading a `bidding` scenario, and generating one of any size."""

from typing import Any

import numpy as np

from ..common.limits import MAX_LIST_ENTRIES
from ..model.bidding.best_response import Bidders
from ..model.bidding.problem import BiddingProblem
from .document import Document
from .tables.table import Table
from .tables.utilities import DRAWN_WEIGHTS, UTILITY_KEYS, check_price_range, read_utilities

TABLES = {
    "cell": ("power", "rate_model", "initial_price", "period"),
    "users": ("gain", "period", *UTILITY_KEYS),
}


def read(document: Document) -> BiddingProblem:
    cell = Table(document, "cell", most_rows=1)
    users = Table(document, "users", MAX_LIST_ENTRIES)
    cell.names()
    cell.initial("initial_price", "base-station")
    cell.timing("base-station")
    users.timing("user")
    power = float(cell.numbers("power")[0])
    shannon = cell.choices("rate_model", ("high-snr", "shannon"), "high-snr") == ["shannon"]
    gain, utilities = users.numbers("gain"), read_utilities(users)
    check_price_range(users, utilities, np.log1p(gain * power / users.rows))
    return BiddingProblem(power, Bidders(gain, utilities, shannon), users.names())


def generate(users: int) -> dict[str, Any]:
    return {
        "cell": {"power": users},
        "users": {"count": users, "gain": {"uniform": [5, 100]}, "weight": DRAWN_WEIGHTS},
    }
