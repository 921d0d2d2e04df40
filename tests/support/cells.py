"""Small OFDM cells."""

import numpy as np
from scipy.optimize import minimize_scalar

from . import judge, scenarios

TWO_TYPES = {"weight": [1, 1, 0.4, 0.4, 0.4], "inflection": [5, 5, 2.4, 2.4, 2.4]}


def small(seed, power=0.5, **users):
    gain = np.random.default_rng(seed).exponential(1, (5, 24)).tolist()
    return {
        "protocol": "ofdm",
        "cell": {"power": power, "subcarrier_bandwidth": 20, "noise": 1.5},
        "users": {"gain": gain, "utility": "sigmoid", "inflection": 5, **users},
    }


def tiny(seed):
    scenario = scenarios.draw("video", seed)
    scenario["cell"]["sharing"] = False
    scenario["users"]["gain"] = [gains[:5] for gains in scenario["users"]["gain"]]
    return scenario


def mixed(seed, shape=None):
    """Up to 4 users of any kind on up to 6 whole subcarriers, with mean gains of -20 to 30 dB."""
    random = np.random.default_rng([seed, 15])
    rows = int(random.integers(2, 5))
    columns = int(random.integers(rows, 7))
    rows, columns = shape or (rows, columns)
    mean = 10 ** (random.uniform(-20, 30, random.choice([1, rows])) / 10)
    kinds = random.choice(
        ["linear", "log", "alpha-fair", "sigmoid"], random.choice([1, rows, rows])
    )
    users = {
        "gain": (mean[:, None] * random.exponential(1, (rows, columns))).tolist(),
        "utility": np.broadcast_to(kinds, rows).tolist(),
        "weight": random.uniform(1, 5, rows).tolist(),
    }
    if "alpha-fair" in kinds:
        users["alpha"] = random.choice([0.1, 0.5, 2, 4, 10], rows).tolist()
    if "sigmoid" in kinds:
        users["inflection"] = (np.log2(1 + mean) * 10 ** random.uniform(-0.7, 0.7, rows)).tolist()
        users["exponent"] = random.uniform(0.2, 0.7, rows).tolist()
    return {"protocol": "ofdm", "cell": {"power": 1, "subcarrier_bandwidth": 1}, "users": users}


def tangents(users):
    """Each user's tangent rate and slope, by a search for the most utility for each unit."""
    found = [
        minimize_scalar(
            lambda x, k=k: -judge.utility(users, k, x) / x, bounds=(1, 50), options={"xatol": 1e-10}
        )
        for k in range(len(users["gain"]))
    ]
    return np.array([best.x for best in found]), np.array([-best.fun for best in found])
