"""The independent oracle for `interference`: Chiang and Bell's convex form of their (11)."""

import cvxpy as cp
import numpy as np

from ...model.arrays import Floats
from ...model.channels.perron import crosstalk
from ...model.interference.problem import InterferenceProblem
from ..conic_program import Program, attempts
from ..solution import Goal, Solution, best_of
from .certificate import prove


@np.errstate(all="ignore")
def solve(problem: InterferenceProblem, goal: Goal) -> Solution | None:
    own, users, noisy = problem.gain.diagonal(), len(problem.gain), problem.noise.any()
    cross, cap = crosstalk(problem.gain), problem.max_power if noisy else np.ones(users)

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program, below_cap = Program(problem.utilities, unit), cp.Variable(users, nonneg=True)
        heard = []
        for user in range(users):
            others = np.flatnonzero(cross[user])
            terms = [np.log(cross[user, others] * cap[others]) - below_cap[others]] * bool(
                len(others)
            )
            heard.append(
                cp.log_sum_exp(cp.hstack(terms + [np.log(problem.noise[[user]])] * bool(noisy)))
            )
        rate = np.log(own * cap) - below_cap - cp.hstack(heard)
        worth = program.require(cp.multiply(unit, program.scaled) <= rate)
        if not program.solve(goal, step_fraction):
            return None
        return prove(problem, np.log(cap) - np.asarray(below_cap.value), worth()), program.rate

    return best_of(attempts(attempt, np.full(users, 3.0)), goal, aim=0.1 * goal.tolerance)
