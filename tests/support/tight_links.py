"""Interfering links near the edge of feasibility, whose optimal rates can be found by hand.

Two links without noise have a fixed sum of rates, and at the optimum equal marginal utilities.
"""

import math

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import brentq


def pair(total):
    return np.array([[1, 3 * math.exp(-total)], [1 / 3, 1]])


def split(total, weight, alpha):
    def excess(x):
        return weight[0] * x ** -alpha[0] - weight[1] * (total - x) ** -alpha[1]

    first = brentq(excess, 1e-25, total * (1 - 1e-15), xtol=1e-30, maxiter=500)
    return [first, total - first]


def links(gain, weight, alpha, **radio):
    users = {"gain": gain.tolist(), "utility": "alpha-fair", "weight": weight, "alpha": alpha}
    return {"protocol": "interference", "users": users | radio}


def islands():
    """One pays 1e-20 of what the other does."""
    weight, alpha = [1, 40, 3, 1], [10, 10, 1, 1]
    gain = block_diag(pair(0.01), pair(0.1))
    return links(gain, weight, alpha), [*split(0.01, weight, alpha), 0.075, 0.025]


def noise_and_caps():
    """The first ends at its cap, which leaves a search over the power of the second."""
    gain = np.array([[1, 0.99], [0.99, 1]])
    scenario = links(gain, [1, 1], [4, 4], noise=1e-3, max_power=[1, 30])

    def utility(log_power):
        return sum(-(x**-3) for x in rates(math.exp(log_power)))

    def rates(power):
        return [-math.log(0.99 * power + 1e-3), math.log(power / (0.99 + 1e-3))]

    best = brentq(lambda z: utility(z + 1e-7) - utility(z - 1e-7), -0.005, 0.005)
    return scenario, rates(math.exp(best))


def twins():
    """Two like pairs, which hear each other 200 dB down."""
    gain = block_diag(pair(0.02), pair(0.02)) + 1e-20
    return links(gain, [1, 3, 6, 2], [1] * 4), [0.005, 0.015, 0.015, 0.005]


CASES = {
    "weights far apart": (links(pair(0.002), [1, 999], [1, 1]), [2e-6, 0.001998]),
    "alphas far apart": (links(pair(0.5), [1, 1], [1, 6]), split(0.5, [1, 1], [1, 6])),
    "a starved linear user": (links(pair(0.01), [1, 1], [0, 10]), [0, 0.01]),
    "islands": islands(),
    "nearly islands": twins(),
    "noise and caps": noise_and_caps(),
}
