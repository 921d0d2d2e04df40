"""Solvers for `stdma`: the base station's and the power module's parts, joined by a loop."""

from functools import partial

from ..model.best_sets import Method, SetSearch
from ..model.set_heuristics import increasing_demand_greedy
from ..model.stdma import StdmaProblem
from ..model.timetable import Timetable
from .solution import Goal, Solution


def _solve(problem: StdmaProblem, goal: Goal, method: Method) -> Solution:
    opening = increasing_demand_greedy(problem.airspace, problem.demand)
    timetable = Timetable(problem.demand, problem.whole, method, opening)
    search, rounds = SetSearch(problem.airspace, method), 0
    while timetable.query and goal.seconds_left:
        if timetable.length - timetable.bound <= 0.1 * goal.tolerance * timetable.length:
            break
        timetable.hear(search.answer(timetable.query))
        rounds += 1
    length, settled = timetable.length, timetable.query is None and method == "heuristic"
    allocation = problem.allocation(timetable.schedule)
    return Solution(allocation, -length, -timetable.bound, length, {}, settled, rounds)


default = partial(_solve, method="default")
paper = partial(_solve, method="paper")
heuristic = partial(_solve, method="heuristic")
