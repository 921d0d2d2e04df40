"""The fast solvers: a root of one price for `bidding`, and Newton's method for the networks."""

from dataclasses import replace

import numpy as np

from ...model.network.problem import NetworkProblem
from ...model.network.smoothed_dual import Clearing, Market
from ...model.ofdm.rounding import Rounding
from ..solution import Goal, Solution, best_of
from .certificate import prove_network


@np.errstate(all="ignore")
def solve_network(problem: NetworkProblem, goal: Goal) -> Solution | None:
    wireless, wired = problem.wireless, len(problem.sources.paths)
    # A user with no gain at all gets nothing, and takes no part in the market.
    served = [(row, c, c.radio.reachable) for row, c in enumerate(wireless.cells)]
    served = [(row, cell, reachable) for row, cell, reachable in served if reachable.any()]
    members = [cell.users[reachable] for _, cell, reachable in served]
    radios = [cell.radio[reachable] for _, cell, reachable in served]
    flows = np.concatenate([np.arange(wired), *(wired + users for users in members)])
    paths = problem.sources.paths + [c.path for _, c, up in served for _ in range(up.sum())]
    utilities = problem.utilities[flows]
    market = Market(utilities, paths, problem.links.capacity, radios)

    def proven(clearing: Clearing | None, accuracy: float | None = None) -> Solution:
        claim, rate_price = np.zeros(len(problem.utilities)), np.zeros(len(wireless.utilities))
        share, power = np.zeros((2, len(rate_price), wireless.subcarriers))
        link_price, power_price = np.zeros(len(problem.links.names)), np.zeros(len(wireless.cells))
        if clearing is not None:
            claim[flows], link_price = clearing.demand, clearing.link_price
            power_price[[row for row, _, _ in served]] = clearing.power_prices
            routes = problem.routes
            room = 1 / routes.path_max(routes.link_sum(claim) / problem.route_capacity)
            for at, users in enumerate(members):
                own, sharing, supply = wired + users, served[at][1].sharing, clearing.supplies[at]
                rounding = Rounding(radios[at], problem.utilities[own], sharing, supply, claim[own])
                grants = rounding.grants(room.item(own[0]), accuracy)
                claim[own] = claim[own] if problem.convex else grants.rate
                share[users], power[users] = grants.share, grants.power
                rate_price[users] = clearing.rate_prices[at]
        return prove_network(problem, claim, share, power, link_price, rate_price, power_price)

    if not paths:
        return proven(None)
    if problem.convex:
        return best_of(map(proven, market.cool()), goal)
    accuracy = 0.01 * goal.tolerance
    best = best_of([proven(market.clear(accuracy), accuracy)], goal)
    return best and replace(best, settled=True)
