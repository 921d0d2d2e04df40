"""The independent oracle for a fading cell on a backbone. On the uplink it lists all subsets."""

from collections.abc import Callable
from itertools import product

import cvxpy as cp
import numpy as np

from ...common.errors import InputError
from ...model.arrays import Floats
from ...model.backbone.greedy_allocation import FadingCell
from ...model.backbone.problem import HybridProblem, WiredProblem
from ..conic_program import Program, attempts
from ..network.conic import solve_network
from ..solution import Goal, Solution, best_of
from .certificate import certify

_MOST_UPLINK_USERS = 10
"""Each further user doubles the program."""

_Reading = Callable[[], tuple[Floats, Floats, Floats]]
"""After the solve: rates, the powers that carry them, and the prices of power."""


@np.errstate(all="ignore")
def solve(problem: WiredProblem | HybridProblem, goal: Goal) -> Solution | None:
    if isinstance(problem, WiredProblem):
        return solve_network(problem, goal)
    cell, routes, capacity = problem.cell, problem.routes, problem.wired.route_capacity
    if not cell.downlink and len(cell.gain) > _MOST_UPLINK_USERS:
        cause = f"it lists all subsets of users, and so takes at most {_MOST_UPLINK_USERS}"
        raise InputError(f"--method cvxpy: on the uplink {cause}")
    wired = len(problem.wired.sources.paths)
    guess = routes.fair_share(capacity)
    guess[wired:] = np.minimum(guess[wired:], cell.lone_rate().max() or 1)

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program = Program(problem.utilities, unit)
        link_price = program.share_links(routes, capacity)
        rate = cp.multiply(unit[wired:], program.scaled[wired:])
        read = (_add_downlink if cell.downlink else _add_uplink)(program, cell, rate)
        if not program.solve(goal, step_fraction):
            return None
        rates, power, power_price = read()
        demand = np.append(program.rate[:wired], rates)
        return certify(problem, demand, power, link_price(), power_price), program.rate

    return best_of(attempts(attempt, guess), goal, aim=0.1 * goal.tolerance)


def _add_uplink(program: Program, cell: FadingCell, rate: cp.Expression) -> _Reading:
    """Σ_{i ∈ S} x_i ≤ E[½·ln(1 + Σ_{i ∈ S} g_i·P_i)] for each subset S, and E[P_i] ≤ P_max,i."""
    users, states = cell.gain.shape
    subsets = np.array(list(product([0.0, 1.0], repeat=users))[1:])
    power, snr = cp.Variable(cell.gain.shape, nonneg=True), cell.gain * cell.budget[:, None]
    typical = 1 + subsets @ snr
    nats = cp.log((1 + subsets @ cp.multiply(snr, power)) / typical) + np.log(typical)
    program.require(subsets @ rate <= cp.sum(nats, axis=1) / (2 * states))
    price = program.require(cp.sum(power, axis=1) / states <= 1)

    def read() -> tuple[Floats, Floats, Floats]:
        used, rates = np.maximum(np.asarray(power.value), 0), np.maximum(np.asarray(rate.value), 0)
        most = np.log1p(subsets @ (snr * used)).mean(axis=1) / 2
        for subset, limit in zip(subsets > 0, most, strict=True):
            rates[subset] *= np.fmin(limit / rates[subset].sum(), 1)
        return rates, used * cell.budget[:, None], price() / cell.budget

    return read


def _add_downlink(program: Program, cell: FadingCell, rate: cp.Expression) -> _Reading:
    """A user's power covers the noise and the powers of the stronger users.

    With a state's users from the strongest down, and 1/g_0 = 0, its total power is

        Σ_i (1/g_i - 1/g_{i-1})·(exp(2·Σ_{j ≥ i} x_j) - 1)
    """
    states = np.arange(cell.gain.shape[1])
    nats, order = cp.Variable(cell.gain.shape, nonneg=True), np.argsort(-cell.gain, axis=0)
    noise = 1 / np.maximum(cell.gain[order, states] * cell.budget, 1e-12)
    weaker = cp.cumsum(nats[order, states][::-1], axis=0)[::-1]
    power = cp.multiply(np.diff(noise, axis=0, prepend=0), cp.exp(weaker) - 1)
    price = program.require(cp.sum(power) / len(states) <= 1)
    program.require(rate <= cp.sum(nats, axis=1) / (2 * len(states)))

    def read() -> tuple[Floats, Floats, Floats]:
        made = np.maximum(np.asarray(nats.value), 0) / 2 * (cell.gain * cell.budget > 1e-12)
        rates = np.clip(np.asarray(rate.value), 0, made.mean(axis=1))
        return rates, cell.superposed(made), price() / cell.budget

    return read
