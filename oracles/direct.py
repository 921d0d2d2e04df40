"""The fast solvers: a root of one price for `bidding`, and Newton's method for the networks."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy.optimize import brentq

from ..model.bidding import BiddingProblem
from ..model.clearing import Curves, Market
from ..model.network import NetworkProblem
from .proof import prove_bidding, prove_network
from .solution import Goal, Solution, best_of

_LOG_PRICE_RANGE = 690.0


@np.errstate(all="ignore")
def solve_bidding(problem: BiddingProblem, goal: Goal) -> Solution | None:
    users = problem.users

    def excess_power(log_price: float) -> float:
        power = users.power(users.best_rate(np.exp(log_price))).sum()
        return float(np.log(np.clip(power / problem.power, 1e-300, 1e300)))

    log_price = _LOG_PRICE_RANGE
    if excess_power(log_price) < 0 < excess_power(-log_price):
        log_price = cast(
            float, brentq(excess_power, -log_price, log_price, xtol=1e-15, maxiter=500)
        )
    price = float(np.exp(log_price))
    rate = users.best_rate(price)
    rate_price = price * np.exp(rate) / users.gain
    return best_of([prove_bidding(problem, users.power(rate), rate_price, price)], goal)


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
    curves = Curves(utilities.weight, np.ones(len(flows)), 1 / utilities.alpha)

    def attempts() -> Iterator[Solution]:
        claim, rate_price = np.zeros(len(problem.utilities)), np.zeros(len(wireless.utilities))
        share, power = np.zeros((2, len(rate_price), wireless.subcarriers))
        link_price, power_price = np.zeros(len(problem.links.names)), np.zeros(len(wireless.cells))
        if not paths:
            yield prove_network(problem, claim, share, power, link_price, rate_price, power_price)
            return
        for clearing in Market(curves, paths, problem.links.capacity, radios).cool():
            claim[flows], link_price = clearing.demand, clearing.link_price
            power_price[[row for row, _, _ in served]] = clearing.power_prices
            for cell, users in enumerate(members):
                share[users], power[users] = radios[cell].assign(clearing.supplies[cell])
                rate_price[users] = clearing.rate_prices[cell]
            yield prove_network(problem, claim, share, power, link_price, rate_price, power_price)

    return best_of(attempts(), goal)
