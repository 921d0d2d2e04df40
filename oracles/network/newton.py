"""The default solver of a convex network: Newton's method on its smoothed dual.

model/network/smoothed_dual.py has the objective and the step. The clearing is certified at each
temperature, until the gap closes.
"""

import numpy as np

from ...model.network.problem import NetworkProblem
from ..solution import Goal, Solution, best_of
from .relaxation import Relaxation


@np.errstate(all="ignore")
def solve_network(problem: NetworkProblem, goal: Goal) -> Solution | None:
    relaxation = Relaxation(problem)
    if not len(relaxation.flows):
        return relaxation.certified(None)
    return best_of(map(relaxation.certified, relaxation.dual.cool()), goal)
