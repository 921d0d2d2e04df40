"""The independent oracle for `interference`: Chiang and Bell's convex form of their (11).

With z = ln(P_max / P) ≥ 0 as the variable, ln I_i is a log-sum-exp, which CVXPY takes as it is.
"""

import cvxpy as cp
import numpy as np

from ...model.arrays import Floats
from ...model.channels.perron import crosstalk
from ...model.interference.certificate import certify
from ...model.interference.problem import InterferenceProblem
from ..conic_program import Program, attempts
from ..solution import Goal, Solution, best_of
from .certificate import certify_powers


@np.errstate(all="ignore")
def solve(problem: InterferenceProblem, goal: Goal) -> Solution | None:
    own, users, noisy = problem.gain.diagonal(), len(problem.gain), problem.noise.any()
    cross, cap = crosstalk(problem.gain), problem.max_power if noisy else np.ones(users)

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program, headroom = Program(problem.utilities, unit), cp.Variable(users, nonneg=True)
        log_heard = []
        for user in range(users):
            others = np.flatnonzero(cross[user])
            terms = [np.log(cross[user, others] * cap[others]) - headroom[others]]
            noise = [np.log(problem.noise[[user]])] if noisy else []
            log_heard.append(cp.log_sum_exp(cp.hstack(terms + noise if len(others) else noise)))
        rate = np.log(own * cap) - headroom - cp.hstack(log_heard)
        price = program.require(cp.multiply(unit, program.scaled) <= rate)
        if not program.solve(goal, step_fraction):
            return None
        log_power = np.log(cap) - np.asarray(headroom.value)
        balanced = _balanced(problem, log_power, price())
        return certify_powers(problem, log_power, balanced), program.rate

    return best_of(attempts(attempt, np.full(users, 3.0)), goal, aim=0.1 * goal.tolerance)


def _balanced(problem: InterferenceProblem, log_power: Floats, price: Floats) -> Floats:
    """The solver's duals fit its powers only roughly. The air's formula proposes some that fit.

    It is no part of the proof: `certify_powers` gives a true bound for any prices.
    """
    least = np.where(problem.utilities.alpha == 0, problem.utilities.weight, 0)
    headroom = np.log(problem.max_power) - log_power if problem.noise.any() else 0 * price
    return certify(problem.gain, problem.noise, np.exp(log_power), price, least, headroom)[1]
