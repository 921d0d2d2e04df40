"""Solvers for `stdma`: the base station's and the power module's parts, joined by a loop."""

from functools import partial

from ...model.stdma.paper_search import increasing_demand_greedy
from ...model.stdma.problem import StdmaProblem
from ...model.stdma.scheduler import Scheduler
from ...model.stdma.set_search import Method, searcher
from ..solution import Goal, Solution


def _solve(problem: StdmaProblem, goal: Goal, method: Method) -> Solution:
    opening = increasing_demand_greedy(problem.airspace, problem.demand)
    scheduler = Scheduler(problem.demand, problem.whole, method, opening)
    search, rounds = searcher(problem.airspace, method), 0
    while scheduler.query and goal.seconds_left:
        if scheduler.length - scheduler.bound <= 0.1 * goal.tolerance * scheduler.length:
            break
        scheduler.hear(search(scheduler.query))
        rounds += 1
    length, settled = scheduler.length, scheduler.query is None and method == "heuristic"
    allocation = problem.allocation(scheduler.schedule)
    return Solution(allocation, -length, -scheduler.bound, length, {}, settled, rounds)


default = partial(_solve, method="default")
paper = partial(_solve, method="paper")
heuristic = partial(_solve, method="heuristic")
