"""The fast solver for `bidding`: the root of its one price.

The optimality conditions are U_i'(x_i) = λ_i = μ·exp(x_i)/g_i and Σ_i P_i = P_max. The first gives
each user's power P_i(μ), which falls as μ rises. Brent's method solves the second, as

    ln(Σ_i P_i(μ) / P_max) = 0          in ln μ
"""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.optimize import brentq

from ...model.bidding.problem import BiddingProblem
from ..solution import Goal, Solution, best_of
from .certificate import certify

_LOG_PRICE_RANGE = 690.0
"""Prices from 1e-300 to 1e300."""


@np.errstate(all="ignore")
def solve(problem: BiddingProblem, goal: Goal) -> Solution | None:
    users = problem.users

    def excess_power(log_price: float) -> float:
        power = users.power(users.best_rate(np.exp(log_price))).sum()
        return float(np.log(np.clip(power / problem.power, 1e-300, 1e300)))

    log_price = _LOG_PRICE_RANGE
    if excess_power(-log_price) <= 0:  # Own utilities may be sated.
        log_price = -log_price
    elif excess_power(log_price) < 0:
        log_price = brentq(excess_power, -log_price, log_price, xtol=1e-15, maxiter=500)
    price = float(np.exp(cast(float, log_price)))
    rate = users.best_rate(price)
    rate_price = price * np.exp(rate) / users.gain
    solution = certify(problem, users.power(rate), rate_price, price)
    return best_of([replace(solution, unpinned=())], goal)
