"""The barrier method as the paper prints it. barrier.py defines ψ, and has our faster variant.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks",
III-A, III-B and III-E. The weight ω is 1, so ψ has m = 2·users·bands + 1 logarithms:

    repeat
        while -∇ψ·Δ / 2 > 1e-5                      Δ is the Newton step
            x ← x + s·Δ                             s = 1, halved until Armijo's rule holds
        stop if m / t < ε
        t ← 100·t

ε is the tolerance times the payment Σ x·U'(x). The paper gives no values for its constants.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution, best_of
from .barrier import MOST_STEPS, Barrier
from .barrier_newton_step import newton_step

_GROWTH = 100.0
"""The paper's μ. From 20 to 100 a cold start takes as long, but a warm one crawls at 20."""
_CENTRED = 1e-5
"""A larger one saves steps in one centring, and may lose more in the next."""
_FIRST_GAP = 10.0
"""m / t at a cold start, in payments: the top of their Fig. 1. A smaller one centres slowly."""
_SHRINK = 0.99
"""The factor on last slot's rates until they fit the budget. A smaller one loses more of them."""


@np.errstate(all="ignore")
def solve(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """A warm start is from the last slot's optimum, at a t that leaves two centrings."""
    barrier, steps, restart = Barrier(problem, weight=1), 0, None
    logarithms = 2 * barrier.cost.size + 1
    if goal.start and isinstance(goal.start.restart, tuple):
        (rate, share), first_gap = goal.start.restart, 0.99 * goal.tolerance * _GROWTH
        while barrier.power(rate, share).sum() >= 1:
            rate = _SHRINK * rate
    else:
        share, power = barrier.equal_shares()
        rate, first_gap = barrier.rate(share, power), _FIRST_GAP

    def central_path(rate: Floats, share: Floats) -> Iterator[Solution]:
        nonlocal steps, restart
        t = logarithms / (first_gap * barrier.payment(rate))
        while steps < MOST_STEPS and 0 < t < np.inf:
            while True:
                step = newton_step(problem.utilities, barrier.cost, 1, rate, share, t, refine=True)
                centred = not step.decrement / 2 > _CENTRED
                if centred or steps >= MOST_STEPS or not goal.seconds_left:
                    break
                (rate, share), steps = barrier.backtrack(rate, share, t, step), steps + 1
            yield barrier.certify(rate, share, step)
            if centred and logarithms / t < goal.tolerance * barrier.payment(rate):
                restart = rate, share
                return
            t *= _GROWTH

    best = best_of(central_path(rate, share), goal, aim=-np.inf)
    return best and replace(best, rounds=steps, restart=restart)
