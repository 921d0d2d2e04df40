"""The barrier method for `spectrum`. Its Newton step is in barrier_newton_step.py.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks", (3),
III and IV. The variables are each user's rate r and share b in each band. For a growing t:

    minimise    ψ = -t·Σ_i U_i(Σ_j r_ij) - Σ_ij ln(r_ij·b_ij) - ω·ln(1 - p)
    subject to  Σ_i b_ij = 1
    where       p = Σ_ij c_ij·b_ij·(e^(r_ij / b_ij) - 1),   c = 1 / (g·P_max)

The paper's ω is 1. Here it is the number of other logarithms, which keeps the number of Newton
steps from growing with the users. The minimum is within 2ω / t of the optimum.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution, best_of
from .barrier_newton_step import Step, newton_step
from .certificate import certify, rate_prices

_GROWTH = 10.0
"""The factor on t. A larger one needs fewer centrings, of more Newton steps each."""
_CENTRED = 1e-3
"""Centring ends at a decrement of this times ω. A smaller one buys better prices with steps."""
_WARM_GAP = 1e-3
"""The next slot starts near this gap. A smaller one saves steps only if the gains hardly move."""
_MOST_STEPS = 500
"""More would give a hard case longer, and delay the report of one that has stalled."""


class Barrier:
    def __init__(self, problem: SpectrumProblem) -> None:
        self.utilities = problem.utilities
        self.cost = 1 / np.maximum(problem.radio.snr * problem.power, 1e-100)
        self.weight = 2 * self.cost.size

    def power(self, rate: Floats, share: Floats) -> Floats:
        """The terms of p, which are fractions of the budget."""
        return self.cost * share * np.expm1(rate / share)

    def value(self, rate: Floats, share: Floats, t: float) -> float:
        """ψ."""
        logs = np.log(rate * share).sum() + self.weight * np.log(1 - self.power(rate, share).sum())
        return float(-t * self.utilities.value(rate.sum(axis=1)).sum() - logs)

    def backtrack(self, rate: Floats, share: Floats, t: float, step: Step) -> tuple[Floats, Floats]:
        """Go at most 99% of the way to r = 0 or b = 0, and halve until Armijo's rule holds."""
        before = self.value(rate, share, t)
        length = 0.99 / max(np.max(-step.rate / rate), np.max(-step.share / share), 0.99)
        while length > 1e-12:
            trial = rate + length * step.rate, share + length * step.share
            required = before - 0.01 * length * step.decrement + 1e-14 * abs(before)
            if self.value(*trial, t) <= required:
                return trial
            length /= 2
        return rate, share


@np.errstate(all="ignore")
def solve(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """A warm start keeps the last slot's shares and powers, which stay feasible at any gains."""
    barrier, utilities, steps, restart = Barrier(problem), problem.utilities, 0, None
    if goal.start and isinstance(goal.start.restart, tuple):
        share, power, gap = goal.start.restart
    else:
        share = np.full_like(barrier.cost, 1 / len(barrier.cost))
        power, gap = 0.5 * share / share.shape[1], 1.0
    rate = share * np.log1p(power / barrier.cost / share)

    def central_path(rate: Floats, share: Floats, gap: float) -> Iterator[Solution]:
        nonlocal steps, restart
        while steps < _MOST_STEPS and gap > 1e-14:
            t = 2 * barrier.weight / (gap * utilities.payment(rate.sum(axis=1)).sum())
            while True:
                step = newton_step(utilities, barrier.cost, barrier.weight, rate, share, t)
                (rate, share), steps = barrier.backtrack(rate, share, t, step), steps + 1
                centred = not step.decrement > _CENTRED * barrier.weight
                if centred or steps >= _MOST_STEPS or not goal.seconds_left:
                    break
            power = barrier.power(rate, share)
            if restart is None or gap > _WARM_GAP:
                restart = share, power, gap
            power_price = step.power_price / problem.power
            rate_price = rate_prices(problem, step.band_price, power_price)
            yield certify(problem, share, power, power_price, rate_price)
            gap /= _GROWTH

    best = best_of(central_path(rate, share, gap), goal, aim=goal.tolerance)
    return best and replace(best, rounds=steps, restart=restart)
