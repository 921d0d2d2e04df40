"""`--method paper`: the dual subgradient method, on the prices p = (ν, μ).

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks", VI-A.
The users' best responses add up to the demand d, and the supply is c = (1, P_max). In iteration k:

    γ_k = γ / √k / damping              in async mode 1 + the replies' age, and else 1
    h = min(d / c, 10) - 1              a subgradient for the constraints d / c ≤ 1
    p ← max(p + γ_k·h / c, p / 10)
"""

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.best_response import Users
from ...model.spectrum.problem import SpectrumProblem
from ...protocol.messages import HUGE, TINY

_MAX_RATIO = 10
"""Demand is unbounded near a price of 0. A higher limit moves prices faster, and overshoots."""


def next_price(
    price: Floats, demand: Floats, supply: Floats, first_step: float, iteration: int, damping: float
) -> Floats:
    step = first_step / np.sqrt(iteration) / damping
    subgradient = np.minimum(demand / supply, _MAX_RATIO) - 1
    return np.clip(np.maximum(price + step * subgradient / supply, price / _MAX_RATIO), TINY, HUGE)


def default_step(problem: SpectrumProblem) -> float:
    """γ = min(ν, μ·P_max) / 2 at equal shares. It is less for α < 1, where demand is elastic."""
    price, _ = Users(problem.radio, problem.utilities).at_equal_shares(1 / len(problem.gain))
    value = min(price[:-1].mean(), price[-1] * problem.power)
    return float(0.5 * value * np.clip(problem.utilities.alpha.min(), 0.1, 1)) or 1.0
