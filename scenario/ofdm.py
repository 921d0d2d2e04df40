"""Reading an `ofdm` scenario, and generating one of any size."""

from typing import Any

import numpy as np

from ..common.limits import MAX_RADIO_USERS, MAX_SUBCARRIERS
from ..model.arrays import Ints
from ..model.channels.radio import Radio
from ..model.network.problem import Cell, Wireless
from ..model.ofdm.problem import OfdmProblem
from .document import Document
from .tables.table import Table
from .tables.utilities import DRAWN_WEIGHTS, UTILITY_KEYS, check_price_range, read_utilities

CELL_KEYS = ("power", "subcarrier_bandwidth", "noise", "sharing", "initial_price", "period")

TABLES = {"cell": CELL_KEYS, "users": ("gain", "period", *UTILITY_KEYS)}


def read(document: Document) -> OfdmProblem:
    cell = Table(document, "cell", most_rows=1)
    users = Table(document, "users", MAX_RADIO_USERS, wide="gain")
    return OfdmProblem(wireless=read_wireless(cell, users, [[]], np.zeros(users.rows, np.intp)))


def read_wireless(cells: Table, users: Table, paths: list[list[int]], cell_of: Ints) -> Wireless:
    power, noise = cells.numbers("power"), cells.numbers("noise", 1.0)
    bandwidth = cells.numbers("subcarrier_bandwidth")
    gain, utilities = users.matrix("gain"), read_utilities(users, video=True)
    sharing = cells.flags("sharing", False)
    if gain.shape[1] > MAX_SUBCARRIERS:
        cause = f"{gain.shape[1]:,} subcarriers, but the limit is {MAX_SUBCARRIERS:,}"
        raise users.error("gain", cause)
    cells.initial("initial_price", "base-station")
    cells.timing("base-station", "power-module")
    users.timing("user")
    built, typical_rate = [], np.zeros(users.rows)
    for row, path in enumerate(paths):
        members = np.flatnonzero(cell_of == row)
        radio = Radio(gain[members] / noise[row], float(bandwidth[row]), float(power[row]))
        typical_rate[members] = radio.equal_rate()
        built.append(Cell(radio, members, path, sharing[row]))
    check_price_range(users, utilities, typical_rate)
    return Wireless(built, utilities, users.names(), cells.names())


def generate(users: int) -> dict[str, Any]:
    return {
        "cell": {"power": 64, "subcarrier_bandwidth": 1, "sharing": True},
        "users": {"count": users, "gain": {"rayleigh": 5, "columns": 64}, "weight": DRAWN_WEIGHTS},
    }
