"""The independent oracle for `bidding`."""

import cvxpy as cp
import numpy as np

from ...model.arrays import Floats
from ...model.bidding.problem import BiddingProblem
from ..conic_program import Program, attempts
from ..solution import Goal, Solution, best_of
from .certificate import prove_bidding


@np.errstate(all="ignore")
def solve(problem: BiddingProblem, goal: Goal) -> Solution | None:
    users = problem.users
    share = problem.power / len(users.gain)

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program, power = Program(users.utilities, unit), cp.Variable(len(unit), nonneg=True)
        snr = users.gain * share
        # ln(snr * power + 1) with the large factor taken out, to keep the cone well scaled.
        capacity = cp.log(cp.multiply(snr / (1 + snr), power) + users.shannon / (1 + snr))
        rate_price = program.require(cp.multiply(unit, program.scaled) <= capacity + np.log1p(snr))
        power_price = program.require(cp.sum(power) <= len(unit))
        if not program.solve(goal, step_fraction):
            return None
        powers = share * np.asarray(power.value)
        return prove_bidding(
            problem, powers, rate_price(), float(power_price() / share)
        ), program.rate

    guess = np.log1p(users.gain * share)
    return best_of(attempts(attempt, guess), goal, aim=0.1 * goal.tolerance)
