"""The default solver for `interference`: a barrier method in z = ln P. For a falling τ:

    maximise    Σ_i U_i(x_i(z)) + τ·Σ_i (ln x_i(z) + ln(ln P_max,i - z_i))

by damped Newton steps. With S_ij the part of I_i that comes from link j, and λ = U' + τ / x:

    gradient = (I - S)ᵀ·λ - τ / headroom                        headroom = ln P_max - z
    -Hessian = (I - S)ᵀ·diag(τ / x² - U'')·(I - S) + diag(Sᵀ·λ + τ / headroom²) - Sᵀ·diag(λ)·S
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.channels.perron import crosstalk
from ...model.interference.problem import InterferenceProblem
from ..solution import Goal, Solution, best_of
from .certificate import certify_powers

_NEWTON_STEPS = 100
"""The most for one τ. More would only prolong a centring that has stalled."""
_REDUCTION = 0.1
"""The factor on τ. A smaller one needs fewer centrings, of more Newton steps each."""


@np.errstate(all="ignore")
def solve(problem: InterferenceProblem, goal: Goal) -> Solution | None:
    utilities, cross, users = problem.utilities, crosstalk(problem.gain), len(problem.gain)
    if not users:
        return certify_powers(problem, np.zeros(0), np.zeros(0))
    log_cap = np.log(problem.max_power) if problem.noise.any() else np.full(users, np.inf)
    feasible = (problem.powers_for(rate) for rate in np.geomspace(8, 1e-12, 44))
    if (start := next((power for power in feasible if power is not None), None)) is None:
        return None
    steps = 0

    def rates(log_power: Floats) -> tuple[Floats, Floats]:
        """The rates, and their derivatives in the log powers."""
        received = cross * np.exp(log_power)
        total = received.sum(axis=1) + problem.noise
        rate = log_power + np.log(problem.gain.diagonal() / total)
        return rate, np.eye(users) - received / total[:, None]

    def merit(log_power: Floats, tau: float) -> float:
        rate, headroom = rates(log_power)[0], np.minimum(log_cap - log_power, 1e300)
        barrier = np.log(rate).sum() + np.log(headroom[headroom < 1e300]).sum()
        return utilities.value(rate).sum() + tau * barrier

    def centre(log_power: Floats, tau: float) -> Floats:
        nonlocal steps
        for _ in range(_NEWTON_STEPS):
            (rate, slope), headroom, steps = rates(log_power), log_cap - log_power, steps + 1
            price, fraction = utilities.marginal(rate) + tau / rate, np.eye(users) - slope
            gradient = price @ slope - tau / headroom
            hessian = slope.T * (utilities.curvature(rate) + tau / rate**2) @ slope
            diagonal = price @ fraction + tau / headroom**2 + 1e-13 * price
            hessian += np.diag(diagonal) - fraction.T * price @ fraction
            step = np.linalg.solve(hessian, gradient)
            step /= max(np.abs(step).max() / 5, 1)
            before, length = merit(log_power, tau), 1.0
            required = before - 1e-14 * abs(before)
            while length > 1e-9 and not merit(log_power + length * step, tau) >= required:
                length /= 2
            log_power = log_power + length * step * (length > 1e-9)
            if gradient @ step < 1e-4 * tau or length <= 1e-9:
                break
        return log_power

    def attempts() -> Iterator[Solution]:
        log_power = np.log(start)
        for stage in range(1, 14):
            tau = _REDUCTION**stage * utilities.payment(rates(log_power)[0]).mean()
            log_power = centre(log_power, tau)
            rate = rates(log_power)[0]
            yield certify_powers(problem, log_power, utilities.marginal(rate) + tau / rate)

    best = best_of(attempts(), goal, aim=0.01 * goal.tolerance)
    return best and replace(best, rounds=steps)
