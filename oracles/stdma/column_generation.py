"""Solvers for `stdma`: the base station's and the power module's parts, joined by a loop.

It passes each query of branch and price to the pricing problem, and stops early once the gap is a
tenth of the tolerance.
"""

from functools import partial

from ...model.stdma.branch_and_price import BranchAndPrice
from ...model.stdma.idgs import idgs
from ...model.stdma.pricing_problem import Method, PricingSolver
from ...model.stdma.problem import StdmaProblem
from ..solution import Goal, Solution


def _solve(problem: StdmaProblem, goal: Goal, method: Method) -> Solution:
    first_sets = idgs(problem.sinr_model, problem.demand)
    search = BranchAndPrice(problem.demand, problem.integer, method, first_sets)
    pricing, rounds = PricingSolver(problem.sinr_model, method), 0
    while search.query and goal.seconds_left:
        if search.length - search.bound <= 0.1 * goal.tolerance * search.length:
            break
        search.receive(pricing.solve(search.query))
        rounds += 1
    length, settled = search.length, search.query is None and method == "heuristic"
    allocation = problem.allocation(search.schedule)
    return Solution(allocation, -length, -search.bound, length, {}, settled, rounds)


default = partial(_solve, method="default")
paper = partial(_solve, method="paper")
heuristic = partial(_solve, method="heuristic")
