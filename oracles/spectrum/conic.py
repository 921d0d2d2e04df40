"""The independent oracle for `spectrum`: the problem as an exponential cone program, by CVXPY."""

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.problem import SpectrumProblem
from ..conic_program import Program, attempts
from ..conic_radio import add_radio
from ..solution import Goal, Solution, best_of
from .certificate import certify, rate_prices


@np.errstate(all="ignore")
def solve(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program = Program(problem.utilities, unit)
        read = add_radio(program, problem.radio, np.arange(len(unit)))
        if not program.solve(goal, step_fraction):
            return None
        radio = read()
        rate_price = rate_prices(problem, radio.band_price, radio.power_price)
        solution = certify(problem, radio.share, radio.power, radio.power_price, rate_price)
        return solution, program.rate

    guess = problem.radio.equal_rate()
    guess[guess == 0] = guess.max() or 1
    return best_of(attempts(attempt, guess), goal, aim=goal.tolerance)
