"""The independent oracle: the convex relaxation of a network as a conic program.

    maximise    Σ_f Û_f(x_f), where Û_f is the concave envelope of U_f on a range of rates
    subject to  Σ_{f ∋ l} x_f ≤ c_l, and each cell's constraints with shared subcarriers

The solver's multipliers are the prices at which certificate.py takes the bound.
"""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...model.arrays import Floats
from ...model.network.problem import NetworkProblem
from ..conic_program import Program, attempts
from ..conic_radio import add_radio
from ..ranges import Ranges
from ..solution import Goal, Solution, best_of
from .certificate import certify


@dataclass(frozen=True)
class Relaxed:
    """The optimum of the relaxation, and the `solution` of the true problem that it gives."""

    solution: Solution
    rate: Floats
    share: Floats
    power: Floats


def solve_network(problem: NetworkProblem, goal: Goal) -> Solution | None:
    relaxed = relax(problem, goal, Ranges.open(len(problem.utilities)))
    return relaxed and relaxed.solution


@np.errstate(all="ignore")
def relax(problem: NetworkProblem, goal: Goal, ranges: Ranges) -> Relaxed | None:
    routes, limit, wired = problem.routes, problem.route_capacity, len(problem.sources.paths)
    cells = [(row, cell) for row, cell in enumerate(problem.wireless.cells) if len(cell.users)]
    guess = routes.fair_share(limit)
    for _, cell in cells:
        guess[wired + cell.users] = np.minimum(guess[wired + cell.users], cell.radio.equal_rate())
    guess[guess == 0] = guess.max() or 1

    def attempt(unit: Floats, step_fraction: float) -> tuple[Relaxed, Floats] | None:
        program = Program(problem.utilities, unit, ranges)
        link_price = program.share_links(routes, limit)
        radios = [add_radio(program, cell.radio, wired + cell.users) for _, cell in cells]
        if not program.solve(goal, step_fraction):
            return None
        rate_price, power_price = np.zeros(len(unit) - wired), np.zeros(len(problem.wireless.cells))
        share, power = np.zeros((2, len(rate_price), problem.wireless.subcarriers))
        for (row, cell), read in zip(cells, radios, strict=True):
            radio, users = read(), cell.users
            share[users], power[users] = radio.share, radio.power
            rate_price[users], power_price[row] = radio.rate_price, radio.power_price
        prices = (link_price(), rate_price, power_price)
        solution = certify(problem, program.rate, share, power, *prices, ranges)
        return Relaxed(solution, program.rate, share, power), program.rate

    found = attempts(attempt, guess)
    if (first := next(found, None)) is None or not problem.convex:
        return first
    solutions = (relaxed.solution for relaxed in chain([first], found))
    best = best_of(solutions, goal, aim=0.1 * goal.tolerance)
    return best and replace(first, solution=best)
