"""The default solver for `spectrum`: the agents' price search, in one process.

It looks for prices at which the users' best responses add up to the supply. The step is in
model/spectrum/price_search.py. It stops once the gap has closed and every rate is a best response.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.best_response import Demand, Users
from ...model.spectrum.price_search import PriceSearch, clearing_estimate
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution, best_of
from .certificate import certify

NEARLY_CLEAR = 0.01
"""The relative excess demand below which solvers certify. A larger one wastes certificates."""
_MOST_STEPS = 400
"""More would let a search that is stuck reheat again, and delay its report."""
_RATE_ERROR = 1e-5
"""The relative error at which a rate is pinned down. A smaller one takes more steps."""
_PATIENCE = 100
"""Steps after which a closed gap is enough. More pin down more rates, and take longer to fail."""


@np.errstate(all="ignore")
def solve(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    users = Users(problem.radio, problem.utilities)
    if not problem.radio.reachable.any():
        nothing = np.zeros_like(problem.gain)
        return replace(certify(problem, nothing, nothing, 0.0, nothing[:, 0]), unpinned=())
    if goal.start and isinstance(goal.start.restart, PriceSearch):
        (search := copy(goal.start.restart)).reheat()
    else:
        search = PriceSearch(users.at_equal_shares(1 / len(problem.gain))[0])
    supply, steps = np.append(np.ones(problem.gains_a_user), problem.power), 0

    def attempts() -> Iterator[Solution]:
        nonlocal steps
        for steps in range(1, _MOST_STEPS + 1):
            price, demand = search.price, users.best_response(search.price, search.temperature)
            search.update(demand.amount, demand.slope, supply)
            near = price @ np.abs(demand.amount - supply) < NEARLY_CLEAR * (price @ supply)
            is_overdue = (steps >= _PATIENCE and steps % 20 == 0) or not goal.seconds_left
            if near or is_overdue:
                solution = certify_demand(problem, price, demand)
                estimate = clearing_estimate(price, demand.amount, demand.slope, supply)
                if users.rate_error(solution.allocation["rate"], estimate).max() <= _RATE_ERROR:
                    yield replace(solution, unpinned=())
                elif is_overdue:
                    yield solution

    best = best_of(attempts(), goal, aim=0.01 * goal.tolerance)
    return best and replace(best, rounds=steps, restart=search)


def certify_demand(problem: SpectrumProblem, price: Floats, demand: Demand) -> Solution:
    return certify(problem, demand.share, demand.power, price.item(-1), demand.rate_price)
