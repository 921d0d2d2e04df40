"""The default solver: Newton's method on the smoothed dual of the whole network.

model/network/smoothed_dual.py has the objective and the step. A convex problem is certified at each
temperature, until the gap closes. Any other is solved at one low temperature, and then rounded.
"""

from dataclasses import replace

import numpy as np

from ...model.network.problem import NetworkProblem
from ...model.network.smoothed_dual import Clearing, SmoothedDual
from ...model.ofdm.rounding import Rounding
from ..solution import Goal, Solution, best_of
from .certificate import certify


@np.errstate(all="ignore")
def solve_network(problem: NetworkProblem, goal: Goal) -> Solution | None:
    wireless, wired = problem.wireless, len(problem.sources.paths)
    # A user with no gain at all gets nothing, and is left out of the dual.
    rows = [row for row, cell in enumerate(wireless.cells) if cell.radio.reachable.any()]
    cells = [wireless.cells[row] for row in rows]
    members = [cell.users[cell.radio.reachable] for cell in cells]
    radios = [cell.radio[cell.radio.reachable] for cell in cells]
    flows = np.concatenate([np.arange(wired), *(wired + users for users in members)])
    paths = problem.sources.paths + [c.path for c in cells for _ in range(c.radio.reachable.sum())]
    dual = SmoothedDual(problem.utilities[flows], paths, problem.links.capacity, radios)

    def certified(clearing: Clearing | None, accuracy: float | None = None) -> Solution:
        rate, rate_price = np.zeros(len(problem.utilities)), np.zeros(len(wireless.utilities))
        share, power = np.zeros((2, len(rate_price), wireless.subcarriers))
        link_price, power_price = np.zeros(len(problem.links.names)), np.zeros(len(wireless.cells))
        if clearing is not None:
            rate[flows], link_price = clearing.demand, clearing.link_price
            power_price[rows] = clearing.power_prices
            routes = problem.routes
            headroom = 1 / routes.path_max(routes.link_sum(rate) / problem.route_capacity)
            for at, users in enumerate(members):
                own, sharing, supply = wired + users, cells[at].sharing, clearing.supplies[at]
                rounding = Rounding(radios[at], problem.utilities[own], sharing, supply, rate[own])
                grants = rounding.grants(headroom.item(own[0]), accuracy)
                rate[own] = rate[own] if problem.convex else grants.rate
                share[users], power[users] = grants.share, grants.power
                rate_price[users] = clearing.rate_prices[at]
        return certify(problem, rate, share, power, link_price, rate_price, power_price)

    if not paths:
        return certified(None)
    if problem.convex:
        return best_of(map(certified, dual.cool()), goal)
    accuracy = 0.01 * goal.tolerance
    best = best_of([certified(dual.clear(accuracy), accuracy)], goal)
    return best and replace(best, settled=True)
