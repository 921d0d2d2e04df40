"""The barrier method for `spectrum`, whose Newton step takes time in proportion to the users.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks",
sections III and IV. Matrices are users by bands.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution, best_of
from .certificate import break_even_prices, prove_spectrum

_GROWTH = 10.0
_CENTRED = 1e-3
_WARM_GAP = 1e-3
_MOST_STEPS = 500


@dataclass(frozen=True)
class Step:
    rate: Floats
    share: Floats
    decrement: float
    band_price: Floats
    power_price: float


class Barrier:
    """Their (3): -t * utility - sum(ln rate + ln share) - weight * ln(1 - power).

    The paper's weight is 1. Here it is the number of other logarithms, which keeps the number of
    Newton steps from growing with the users.
    """

    def __init__(self, problem: SpectrumProblem) -> None:
        self.utilities = problem.utilities
        self.cost = 1 / np.maximum(problem.radio.snr * problem.power, 1e-100)
        self.weight = 2 * self.cost.size

    def power(self, rate: Floats, share: Floats) -> Floats:
        """As fractions of the budget."""
        return self.cost * share * np.expm1(rate / share)

    def value(self, rate: Floats, share: Floats, t: float) -> float:
        logs = np.log(rate * share).sum() + self.weight * np.log(1 - self.power(rate, share).sum())
        return float(-t * self.utilities.value(rate.sum(axis=1)).sum() - logs)

    def step(self, rate: Floats, share: Floats, t: float) -> Step:
        """Their (4). The matrix is 2 by 2 blocks, plus a rank a user, plus a rank for the power."""
        nats, total = rate / share, rate.sum(axis=1)
        grown = np.expm1(nats)
        slack = 1 - np.sum(self.cost * share * grown)
        power_price = self.weight / slack
        by_rate = self.cost * (grown + 1)
        by_share = self.cost * grown - by_rate * nats
        descent_rate = (
            t * self.utilities.marginal(total)[:, None] + 1 / rate - power_price * by_rate
        )
        descent_share = 1 / share - power_price * by_share

        # The inverse of a block, and what the user's utility takes from its blocks' inverses.
        bend = power_price * by_rate * rate * nats
        cross = rate * share * bend / (1 + 2 * bend)
        rate_rate, share_share = (x**2 * (1 + bend) / (1 + 2 * bend) for x in (rate, share))
        curvature = t * self.utilities.curvature(total)
        coupling = (curvature / (1 + curvature * rate_rate.sum(axis=1)))[:, None]

        def solve_users(on_rate: Floats, on_share: Floats) -> tuple[Floats, Floats]:
            free = (rate_rate * on_rate + cross * on_share).sum(axis=1, keepdims=True)
            on_rate = on_rate - coupling * free
            return rate_rate * on_rate + cross * on_share, cross * on_rate + share_share * on_share

        def on_constraints(of_rate: Floats, of_share: Floats) -> Floats:
            return np.append(of_share.sum(axis=0), np.sum(by_rate * of_rate + by_share * of_share))

        schur = np.empty((share.shape[1] + 1,) * 2)
        schur[:-1, :-1] = np.diag(share_share.sum(axis=0)) - (cross * coupling).T @ cross
        schur[-1] = schur[:, -1] = on_constraints(*solve_users(by_rate, by_share))
        schur[-1, -1] += slack / power_price
        missing = np.append(1 - share.sum(axis=0), 0)
        dual = np.linalg.solve(
            schur, on_constraints(*solve_users(descent_rate, descent_share)) - missing
        )
        descent_share = descent_share - dual[:-1]
        step = solve_users(descent_rate - dual[-1] * by_rate, descent_share - dual[-1] * by_share)
        decrement = float(np.sum(descent_rate * step[0] + descent_share * step[1]))
        return Step(*step, decrement, np.divide(dual[:-1], t), float(power_price + dual[-1]) / t)

    def search(self, rate: Floats, share: Floats, t: float, step: Step) -> tuple[Floats, Floats]:
        """Backtrack until the barrier function has fallen enough."""
        before, fall = (
            self.value(rate, share, t),
            max(np.max(-step.rate / rate), np.max(-step.share / share)),
        )
        length = 0.99 / max(fall, 0.99)
        while length > 1e-12:
            trial = rate + length * step.rate, share + length * step.share
            if self.value(*trial, t) <= before - 0.01 * length * step.decrement + 1e-14 * abs(
                before
            ):
                return trial
            length /= 2
        return rate, share


@np.errstate(all="ignore")
def solve(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """A warm start keeps the last slot's shares and powers, which stay feasible at any gains."""
    barrier, steps, restart = Barrier(problem), 0, None
    if goal.start and isinstance(goal.start.restart, tuple):
        share, power, gap = goal.start.restart
    else:
        share = np.full_like(barrier.cost, 1 / len(barrier.cost))
        power, gap = 0.5 * share / share.shape[1], 1.0
    start = share * np.log1p(power / barrier.cost / share), share

    def centres(rate: Floats, share: Floats, gap: float) -> Iterator[Solution]:
        nonlocal steps, restart
        while steps < _MOST_STEPS and gap > 1e-14:
            payment = problem.utilities.payment(rate.sum(axis=1)).sum()
            t = 2 * barrier.weight / (gap * payment)
            while True:
                step, steps = barrier.step(rate, share, t), steps + 1
                rate, share = barrier.search(rate, share, t, step)
                centred = not step.decrement > _CENTRED * barrier.weight
                if centred or steps >= _MOST_STEPS or not goal.seconds_left:
                    break
            power = barrier.power(rate, share)
            if restart is None or gap > _WARM_GAP:
                restart = share, power, gap
            power_price = step.power_price / problem.power
            rate_price = break_even_prices(problem, step.band_price, power_price)
            yield prove_spectrum(problem, share, power, power_price, rate_price)
            gap /= _GROWTH

    best = best_of(centres(*start, gap), goal, aim=goal.tolerance)
    return best and replace(best, rounds=steps, restart=restart)
