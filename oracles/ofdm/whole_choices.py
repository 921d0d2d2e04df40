"""The default solver where choices must be whole: solve the relaxation, and round it."""

from dataclasses import replace

import numpy as np

from ...model.network.problem import NetworkProblem
from ..network.newton import solve_network
from ..network.relaxation import Relaxation
from ..solution import Goal, Solution, best_of


@np.errstate(all="ignore")
def solve(problem: NetworkProblem, goal: Goal) -> Solution | None:
    relaxation, accuracy = Relaxation(problem), 0.01 * goal.tolerance
    if problem.convex or not len(relaxation.flows):
        return solve_network(problem, goal)
    clearing = relaxation.dual.clear(accuracy)
    grants = relaxation.grants(clearing, accuracy) if clearing else ()
    best = best_of([relaxation.certified(clearing, grants)], goal)
    return best and replace(best, settled=True)
