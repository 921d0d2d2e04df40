"""Solvers for `spectrum` that search prices, and the paper's two baseline schedulers."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.best_response import BandUsers, Purchase
from ...model.spectrum.newton import PriceSearch
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution, best_of
from .certificate import prove_spectrum

_MOST_STEPS = 400
WORTH_PROVING = 0.01


@np.errstate(all="ignore")
def newton(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """The agents' default, in one process."""
    users = BandUsers(problem.radio, problem.utilities)
    if not problem.radio.reachable.any():
        nothing = np.zeros_like(problem.gain)
        return prove_spectrum(problem, nothing, nothing, 0.0, np.zeros(len(nothing)))
    if goal.start and isinstance(goal.start.restart, PriceSearch):
        (search := copy(goal.start.restart)).reheat()
    else:
        search = PriceSearch(users.opening(1 / len(problem.gain))[0])
    supply, steps = np.append(np.ones(problem.gains_a_user), problem.power), 0

    def attempts() -> Iterator[Solution]:
        nonlocal steps
        for steps in range(1, _MOST_STEPS + 1):
            price, purchase = search.price, users.buy(search.price, search.temperature)
            amount = purchase.amount
            search.hear(amount, purchase.slope, supply)
            near = price @ np.abs(amount - supply) < WORTH_PROVING * (price @ supply)
            if near or steps % 20 == 0 or not goal.seconds_left:
                yield proven(problem, price, purchase)

    best = best_of(attempts(), goal, aim=0.01 * goal.tolerance)
    return best and replace(best, rounds=steps, restart=search)


def proven(problem: SpectrumProblem, price: Floats, purchase: Purchase) -> Solution:
    power_price = price.item(-1)
    return prove_spectrum(problem, purchase.share, purchase.power, power_price, purchase.rate_price)
