"""The barrier method for `spectrum`. Its Newton step is in barrier_newton_step.py.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks", (3),
III and IV. The variables are each user's rate r and share b in each band. For a growing t:

    minimise    ψ = -t·Σ_i U_i(Σ_j r_ij) - Σ_ij ln(r_ij·b_ij) - ω·ln(1 - p)
    subject to  Σ_i b_ij = 1
    where       p = Σ_ij c_ij·b_ij·(e^(r_ij / b_ij) - 1),   c = 1 / (g·P_max)

The paper's ω is 1, as in barrier_as_printed.py. Here it is the number of other logarithms, which
keeps the number of Newton steps from growing with the users. The minimum is within 2ω / t of the
optimum.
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
MOST_STEPS = 500
"""More would give a hard case longer, and delay the report of one that has stalled."""


class Barrier:
    def __init__(self, problem: SpectrumProblem, weight: float) -> None:
        self.problem, self.utilities, self.weight = problem, problem.utilities, weight
        self.cost = 1 / np.maximum(problem.radio.snr * problem.power, 1e-100)

    def equal_shares(self) -> tuple[Floats, Floats]:
        """The shares and powers of a cold start, which uses half the budget."""
        share = np.full_like(self.cost, 1 / len(self.cost))
        return share, 0.5 * share / share.shape[1]

    def rate(self, share: Floats, power: Floats) -> Floats:
        return share * np.log1p(power / self.cost / share)

    def payment(self, rate: Floats) -> float:
        return self.utilities.payment(rate.sum(axis=1)).sum()

    def power(self, rate: Floats, share: Floats) -> Floats:
        """The terms of p, which are fractions of the budget."""
        return self.cost * share * np.expm1(rate / share)

    def value(self, rate: Floats, share: Floats, t: float) -> float:
        """ψ, which is not a number outside its domain."""
        slack = 1 - self.power(rate, share).sum()
        logs = np.log(rate).sum() + np.log(share).sum() + self.weight * np.log(slack)
        return float(-t * self.utilities.value(rate.sum(axis=1)).sum() - logs)

    def backtrack(
        self, rate: Floats, share: Floats, t: float, step: Step, length: float = 1
    ) -> tuple[Floats, Floats]:
        """Halve the length until Armijo's rule holds."""
        before = self.value(rate, share, t)
        while length > 1e-12:
            trial = rate + length * step.rate, share + length * step.share
            required = before - 0.01 * length * step.decrement + 1e-14 * abs(before)
            if self.value(*trial, t) <= required:
                return trial
            length /= 2
        return rate, share

    def certify(self, rate: Floats, share: Floats, step: Step) -> Solution:
        power_price = step.power_price / self.problem.power
        rate_price = rate_prices(self.problem, step.band_price, power_price)
        return certify(self.problem, share, self.power(rate, share), power_price, rate_price)


def longest(rate: Floats, share: Floats, step: Step) -> float:
    """The whole step, or 99% of the way to r = 0 or b = 0."""
    return 0.99 / max(np.max(-step.rate / rate), np.max(-step.share / share), 0.99)


@np.errstate(all="ignore")
def solve(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """A warm start keeps the last slot's shares and powers, which stay feasible at any gains."""
    barrier, steps, restart = Barrier(problem, weight=2 * problem.gain.size), 0, None
    if goal.start and isinstance(goal.start.restart, tuple):
        share, power, gap = goal.start.restart
    else:
        (share, power), gap = barrier.equal_shares(), 1.0

    def central_path(rate: Floats, share: Floats, gap: float) -> Iterator[Solution]:
        nonlocal steps, restart
        while steps < MOST_STEPS and gap > 1e-14:
            t = 2 * barrier.weight / (gap * barrier.payment(rate))
            while True:
                step = newton_step(problem.utilities, barrier.cost, barrier.weight, rate, share, t)
                rate, share = barrier.backtrack(rate, share, t, step, longest(rate, share, step))
                steps += 1
                centred = not step.decrement > _CENTRED * barrier.weight
                if centred or steps >= MOST_STEPS or not goal.seconds_left:
                    break
            if restart is None or gap > _WARM_GAP:
                restart = share, barrier.power(rate, share), gap
            yield barrier.certify(rate, share, step)
            gap /= _GROWTH

    best = best_of(central_path(barrier.rate(share, power), share, gap), goal, aim=goal.tolerance)
    return best and replace(best, rounds=steps, restart=restart)
