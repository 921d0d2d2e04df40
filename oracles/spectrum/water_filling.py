"""Water-filling for one band and log utilities.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks", VI-B.
A user with U = w·ln x spends w at any prices, so ν + μ·P_max = Σ w at the optimum. That leaves one
unknown, θ = ν / (μ·P_max):

    (ν, μ) = Σ w·(θ, 1 / P_max) / (1 + θ)
    bisect on ln θ until the best responses have Σ_i b_i = 1
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...model.spectrum.best_response import Users
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution, best_of
from .price_search import NEARLY_CLEAR, certify_demand


@np.errstate(all="ignore")
def solve(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    utilities, users = problem.utilities, Users(problem.radio, problem.utilities)
    logarithms = not (np.any(utilities.alpha != 1) or utilities.shift.any() or utilities.has_own)
    if problem.gains_a_user > 1 or not logarithms:
        raise InputError("--method water-filling: it needs one band, log utilities and no memory")

    def attempts() -> Iterator[Solution]:
        low, high = -80.0, 40.0
        for steps in range(1, 61):
            ratio = np.exp(middle := (low + high) / 2)
            price = utilities.weight.sum() * np.array([ratio, 1 / problem.power]) / (1 + ratio)
            demand = users.best_response(price, 1e-12)
            low, high = (middle, high) if demand.share.sum() > 1 else (low, middle)
            if high - low < NEARLY_CLEAR or not goal.seconds_left:
                yield replace(certify_demand(problem, price, demand), rounds=steps)

    return best_of(attempts(), goal, aim=0.1 * goal.tolerance)
