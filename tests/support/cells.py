"""Small OFDM cells of video users."""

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


def tangents(users):
    """Each user's tangent rate and slope, by a search for the most utility for each unit."""
    found = [
        minimize_scalar(
            lambda x, k=k: -judge.utility(users, k, x) / x, bounds=(1, 50), options={"xatol": 1e-10}
        )
        for k in range(len(users["gain"]))
    ]
    return np.array([best.x for best in found]), np.array([-best.fun for best in found])
