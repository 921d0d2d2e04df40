"""The independent oracle for `bidding`: its problem as stated, with powers in equal shares."""

import cvxpy as cp
import numpy as np

from ...model.arrays import Floats
from ...model.bidding.problem import BiddingProblem
from ..conic_program import Program, attempts
from ..solution import Goal, Solution, best_of
from .certificate import certify


@np.errstate(all="ignore")
def solve(problem: BiddingProblem, goal: Goal) -> Solution | None:
    users = problem.users
    share = problem.power / len(users.gain)
    snr = users.gain * share

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program, power = Program(users.utilities, unit), cp.Variable(len(unit), nonneg=True)
        # ln(snr * power + 1) with the large factor taken out, to keep the cone well scaled.
        capacity = cp.log(cp.multiply(snr / (1 + snr), power) + users.shannon / (1 + snr))
        rate_price = program.require(cp.multiply(unit, program.scaled) <= capacity + np.log1p(snr))
        power_price = program.require(cp.sum(power) <= len(unit))
        if not program.solve(goal, step_fraction):
            return None
        powers, price = share * np.asarray(power.value), float(power_price() / share)
        return certify(problem, powers, rate_price(), price), program.rate

    return best_of(attempts(attempt, np.log1p(snr)), goal, aim=0.1 * goal.tolerance)
