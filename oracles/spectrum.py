"""Solvers for `spectrum` that search prices, and the paper's two baseline schedulers."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.markets.band_users import BandUsers, Purchase
from ..model.markets.price_search import PriceSearch
from ..model.problems.spectrum import SpectrumProblem
from .proof_spectrum import prove_spectrum
from .solution import Goal, Solution, best_of

_MOST_STEPS = 400
_WORTH_PROVING = 0.01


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
            near = price @ np.abs(amount - supply) < _WORTH_PROVING * (price @ supply)
            if near or steps % 20 == 0 or not goal.seconds_left:
                yield _proven(problem, price, purchase)

    best = best_of(attempts(), goal, aim=0.01 * goal.tolerance)
    return best and replace(best, rounds=steps, restart=search)


@np.errstate(all="ignore")
def water_filling(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """Their VI-B. Log users spend their weights, so bisection need only split that sum."""
    utilities, users = problem.utilities, BandUsers(problem.radio, problem.utilities)
    logarithms = not (np.any(utilities.alpha != 1) or utilities.shift.any() or utilities.has_own)
    if problem.gains_a_user > 1 or not logarithms:
        raise InputError("--method water-filling: it needs one band, log utilities and no memory")

    def attempts() -> Iterator[Solution]:
        low, high = -80.0, 40.0
        for steps in range(1, 61):
            odds = np.exp(middle := (low + high) / 2)
            price = utilities.weight.sum() * np.array([odds, 1 / problem.power]) / (1 + odds)
            purchase = users.buy(price, 1e-12)
            low, high = (middle, high) if purchase.share.sum() > 1 else (low, middle)
            if high - low < _WORTH_PROVING or not goal.seconds_left:
                yield replace(_proven(problem, price, purchase), rounds=steps)

    return best_of(attempts(), goal, aim=0.1 * goal.tolerance)


def equal(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    return _baseline(problem, goal, np.full_like(problem.gain, 1 / len(problem.gain)))


def proportional_fair(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """Their (11): each band goes whole to the user with the most marginal utility to gain."""
    if problem.past is None:
        raise InputError("--method proportional-fair: it needs time.memory")
    rate = np.log1p(problem.radio.snr * problem.power / problem.gains_a_user)
    best = (problem.utilities.marginal(problem.past)[:, None] * rate).argmax(axis=0)
    return _baseline(problem, goal, 1.0 * (np.arange(len(rate))[:, None] == best))


def _baseline(problem: SpectrumProblem, goal: Goal, share: Floats) -> Solution | None:
    """Power is spread evenly over the spectrum. The optimum's bound says how much is lost."""
    optimum = newton(problem, goal)
    own = prove_spectrum(problem, share, share, 0.0, np.zeros(len(share)))
    return optimum and replace(
        optimum,
        allocation=own.allocation,
        objective=own.objective,
        payment=own.payment,
        settled=True,
        rounds=0,
    )


def _proven(problem: SpectrumProblem, price: Floats, purchase: Purchase) -> Solution:
    power_price = price.item(-1)
    return prove_spectrum(problem, purchase.share, purchase.power, power_price, purchase.rate_price)
