"""The default solver of a convex network: Newton's method on its smoothed dual.

In model/network, smoothed_dual.py has the objective and path_following.py the step. It is refined
until every flow's own optimality conditions hold. If that fails, or leaves more of a gap than was
asked for, plain cooling is certified at each temperature until the gap closes.
"""

from dataclasses import replace
from itertools import chain

import numpy as np

from ...model.network.path_following import cool, refine
from ...model.network.problem import NetworkProblem
from ..solution import Goal, Solution, best_of
from .relaxation import Relaxation


@np.errstate(all="ignore")
def solve_network(problem: NetworkProblem, goal: Goal) -> Solution | None:
    relaxation = Relaxation(problem)
    if not len(relaxation.flows):
        return replace(relaxation.certified(None), unpinned=())
    clearing = None
    for clearing in refine(relaxation.dual):  # noqa: B007
        if not goal.seconds_left:
            break
    solution = relaxation.certified(clearing)
    if clearing and clearing.refined:
        solution = replace(solution, unpinned=())
        if goal.is_met(solution):
            return solution
    return best_of(chain([solution], map(relaxation.certified, cool(relaxation.dual))), goal)
