"""Generated scenarios of any size, for stress runs. Each is the content of a scenario file."""

import math
from typing import Any

_RING = [f"ring-{link}" for link in range(16)]
_ARCS = [(2 * _RING)[first : first + hops] for first in range(16) for hops in range(1, 5)]
_WEIGHT = {"uniform": [1, 10]}
_USERS_A_CELL = 20


def bidding(users: int) -> dict[str, Any]:
    return {
        "cell": {"power": users},
        "users": {"count": users, "gain": {"uniform": [5, 100]}, "weight": _WEIGHT},
    }


def backbone(sources: int) -> dict[str, Any]:
    return {
        "links": {"name": _RING, "capacity": {"log_uniform": [sources, 10 * sources]}},
        "sources": {"count": sources, "route": {"choice": _ARCS}, "weight": _WEIGHT},
    }


def ofdm(users: int) -> dict[str, Any]:
    return {
        "cell": {"power": 64, "subcarrier_bandwidth": 1, "sharing": True},
        "users": {"count": users, "gain": {"rayleigh": 5, "columns": 64}, "weight": _WEIGHT},
    }


def end_to_end(users: int) -> dict[str, Any]:
    radio, cells = ofdm(users), math.ceil(users / _USERS_A_CELL)
    homes = {"choice": [f"cell-{cell}" for cell in range(min(cells, 1000))]}
    return {
        **backbone(10 * cells),
        "cells": {"count": cells, "route": {"choice": _ARCS}, **radio["cell"]},
        "users": {"cell": homes, **radio["users"]},
    }


def spectrum(users: int) -> dict[str, Any]:
    return {"users": {"count": users, "gain": {"log_uniform": [0.2, 10]}, "weight": _WEIGHT}}


def interference(users: int) -> dict[str, Any]:
    """The square grows with the users, so that they are as dense at any size."""
    scatter = {"side": 400 * math.sqrt(users), "length": [2, 4]}
    columns = {"gain": {"scatter": scatter}, "noise": 1e-12, "max_power": 0.1, "weight": _WEIGHT}
    return {"users": {"count": users, **columns}}


def stdma(users: int) -> dict[str, Any]:
    needs = {"sinr": {"uniform": [10, 20], "unit": "dB"}, "demand": {"choice": [*range(1, 20, 2)]}}
    radios = {"gain": {"scatter": {}}, "noise": 1e-13, "max_power": 0.1}
    return {"users": {"count": users, **needs, **radios}}
