"""The default solver for `interference`: Newton's method on the optimality conditions.

The unknowns are w = (ln P, ln π), with π_i = λ_i / I_i. Each link has two conditions f(w) = 0:

    c_i = max(Σ_j G_ji·π_j, π_i·I_i / P_max,i)      what its power costs, with the price of its cap
    U_i'(x_i) = c_i·e^x_i·I_i / G_ii                which defines x_i, unless that is 0
    ln P_i = min(x_i + ln(I_i / G_ii), ln P_max,i)
    ln π_i = x_i + ln(c_i / G_ii)

All are in logarithms, so a link that pays 1e-30 of the total is solved as exactly as any other.
Newton's matrix is singular without noise, and misleads far from the solution. So the steps are
those of Kelley and Keyes, "Convergence Analysis of Pseudo-Transient Continuation":

    (I / T - f'(w))·d = f(w),   w ← w + d           T grows while f(w + d) is near d / T
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import wrightomega

from ...model.arrays import Floats
from ...model.channels.perron import crosstalk, solve_or_nan
from ...model.interference.problem import LEAST_RATE, InterferenceProblem
from ..solution import Goal, Solution
from .certificate import certify_powers

_MOST_STEPS = 2000
"""Accepted or not. Hard networks take a few hundred; more would only prolong a stall."""
_GROWTH, _LONGEST_HORIZON = 4, 1e12
"""Of T. Faster growth saves steps on easy networks, and has more of them refused on hard ones."""
_LONGEST_STEP = 20
"""In nats. It keeps a step from jumping to where f happens to be flat."""
_PINNED = 1e-9
"""A link's conditions hold when its residuals are below this."""


@dataclass(frozen=True)
class _Conditions:
    """f and f' at one point."""

    problem: InterferenceProblem
    point: Floats

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats, Floats]:
        """I, C, c and x."""
        problem, (power, price) = self.problem, np.exp(self.point.reshape(2, -1))
        cross, alpha = crosstalk(problem.gain), problem.utilities.alpha
        heard, cost = cross @ power + problem.noise, price @ cross
        full_cost = np.maximum(cost, price * heard / problem.max_power)
        linear = np.log(problem.utilities.weight / full_cost * problem.gain.diagonal() / heard)
        rate = np.where(alpha > 1e-150, alpha * wrightomega(linear / alpha - np.log(alpha)), linear)
        return heard, cost, full_cost, np.maximum(rate, LEAST_RATE)

    @cached_property
    def residual(self) -> Floats:
        (heard, _, full_cost, rate), own = self._terms, self.problem.gain.diagonal()
        log_power = np.minimum(rate + np.log(heard / own), np.log(self.problem.max_power))
        return np.hstack([log_power, rate + np.log(full_cost / own)]) - self.point

    @cached_property
    def jacobian(self) -> Floats:
        problem, (power, price) = self.problem, np.exp(self.point.reshape(2, -1))
        (heard, cost, full_cost, rate), cross = self._terms, crosstalk(problem.gain)
        shares, none = cross * power / heard[:, None], np.zeros_like(cross)
        d_heard = np.hstack([shares, none])
        d_cost = np.where(
            (full_cost > cost)[:, None],
            np.hstack([shares, np.eye(len(cross))]),
            np.hstack([none, cross.T * price / cost[:, None]]),
        )
        elasticity = np.where(rate > LEAST_RATE, rate / (rate + problem.utilities.alpha), 0)
        d_rate = -elasticity[:, None] * (d_heard + d_cost)
        below_cap = np.exp(rate) * heard < problem.gain.diagonal() * problem.max_power
        d_power = (d_rate + d_heard) * below_cap[:, None]
        return np.vstack([d_power, d_rate + d_cost]) - np.eye(len(self.point))

    @property
    def error(self) -> float:
        return np.abs(self.residual).max()

    @property
    def rate_price(self) -> Floats:
        return np.exp(self.point.reshape(2, -1)[1]) * self._terms[0]


@np.errstate(all="ignore")
def solve(problem: InterferenceProblem, goal: Goal) -> Solution | None:
    if not (users := len(problem.gain)):
        return Solution({"rate": np.zeros(0), "power": np.zeros(0)}, 0, 0, 0, {})
    feasible = (problem.powers_for(rate) for rate in np.geomspace(8, LEAST_RATE, 44))
    if (start := next((power for power in feasible if power is not None), None)) is None:
        return None
    uncapped = replace(problem, max_power=np.full(users, np.inf))
    first = _start(problem if problem.noise.any() else uncapped, start)
    last, steps = _continuation(first, goal)
    solutions = (replace(_certified(problem, at), rounds=steps) for at in (last, first))
    # The time may have run out before the last point was feasible. The first always is.
    return next((solution for solution in solutions if solution.objective > -np.inf), None)


def _certified(problem: InterferenceProblem, at: _Conditions) -> Solution:
    errors = np.abs(at.residual).reshape(2, -1).max(axis=0)
    unpinned = [("user", int(row)) for row in np.flatnonzero(~(errors <= _PINNED))]
    solution = certify_powers(problem, at.point[: len(errors)], at.rate_price)
    return replace(solution, unpinned=unpinned)


def _start(problem: InterferenceProblem, power: Floats) -> _Conditions:
    heard = crosstalk(problem.gain) @ power + problem.noise
    rate = np.log(problem.gain.diagonal() * power / heard)
    price = problem.utilities.marginal(np.maximum(rate, 1)) / heard
    return _Conditions(problem, np.log(np.hstack([power, price])))


def _continuation(at: _Conditions, goal: Goal) -> tuple[_Conditions, int]:
    horizon, steps = float(_GROWTH), 0
    while steps < _MOST_STEPS and goal.seconds_left:
        rounding = 4 * np.spacing(np.abs(at.point).max() + 1)
        if at.error <= max(rounding, LEAST_RATE / 10):
            break
        step = solve_or_nan(np.eye(len(at.point)) / horizon - at.jacobian, at.residual)
        trial, steps = _Conditions(at.problem, at.point + step), steps + 1
        mismatch = np.abs(trial.residual - step / horizon).max()
        if np.abs(step).max() <= _LONGEST_STEP and mismatch <= max(at.error / 2, rounding):
            at, horizon = trial, min(horizon * _GROWTH, _LONGEST_HORIZON)
        else:
            horizon /= _GROWTH
    return at, steps
