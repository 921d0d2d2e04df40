"""Water-filling for `spectrum`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...model.spectrum.best_response import BandUsers
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution, best_of
from .newton import WORTH_PROVING, proven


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
            if high - low < WORTH_PROVING or not goal.seconds_left:
                yield replace(proven(problem, price, purchase), rounds=steps)

    return best_of(attempts(), goal, aim=0.1 * goal.tolerance)
