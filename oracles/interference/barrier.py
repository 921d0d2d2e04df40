"""`interference` as a convex program in the logarithms of the powers, by a barrier method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.channels.perron import crosstalk
from ...model.interference.problem import InterferenceProblem
from ..solution import Goal, Solution, best_of
from .certificate import prove

_NEWTON_STEPS = 100
_COOLING = 0.1


@np.errstate(all="ignore")
def solve(problem: InterferenceProblem, goal: Goal) -> Solution | None:
    utilities, cross, users = problem.utilities, crosstalk(problem.gain), len(problem.gain)
    if not users:
        return prove(problem, np.zeros(0), np.zeros(0))
    top = np.log(problem.max_power) if problem.noise.any() else np.full(users, np.inf)
    feasible = (problem.powers_for(rate) for rate in np.geomspace(8, 1e-12, 44))
    if (start := next((power for power in feasible if power is not None), None)) is None:
        return None
    steps = 0

    def rates(log_power: Floats) -> tuple[Floats, Floats]:
        """The rates, and their derivatives in the log powers."""
        heard = cross * np.exp(log_power)
        total = heard.sum(axis=1) + problem.noise
        rate = log_power + np.log(problem.gain.diagonal() / total)
        return rate, np.eye(users) - heard / total[:, None]

    def merit(log_power: Floats, heat: float) -> float:
        rate, room = rates(log_power)[0], np.minimum(top - log_power, 1e300)
        return utilities.value(rate).sum() + heat * (
            np.log(rate).sum() + np.log(room[room < 1e300]).sum()
        )

    def centre(log_power: Floats, heat: float) -> Floats:
        nonlocal steps
        for _ in range(_NEWTON_STEPS):
            (rate, slope), room, steps = rates(log_power), top - log_power, steps + 1
            worth, blame = utilities.marginal(rate) + heat / rate, np.eye(users) - slope
            ascent = worth @ slope - heat / room
            hessian = slope.T * (utilities.curvature(rate) + heat / rate**2) @ slope
            hessian += (
                np.diag(worth @ blame + heat / room**2 + 1e-13 * worth) - blame.T * worth @ blame
            )
            step = np.linalg.solve(hessian, ascent)
            step /= max(np.abs(step).max() / 5, 1)
            before, length = merit(log_power, heat), 1.0
            while length > 1e-9 and not merit(
                log_power + length * step, heat
            ) >= before - 1e-14 * abs(before):
                length /= 2
            log_power = log_power + length * step * (length > 1e-9)
            if ascent @ step < 1e-4 * heat or length <= 1e-9:
                break
        return log_power

    def attempts() -> Iterator[Solution]:
        log_power = np.log(start)
        for stage in range(1, 14):
            heat = _COOLING**stage * utilities.payment(rates(log_power)[0]).mean()
            log_power = centre(log_power, heat)
            rate = rates(log_power)[0]
            yield prove(problem, log_power, utilities.marginal(rate) + heat / rate)

    best = best_of(attempts(), goal, aim=0.01 * goal.tolerance)
    return best and replace(best, rounds=steps)
