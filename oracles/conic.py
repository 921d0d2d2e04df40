"""The independent oracle: each problem as a conic program, for CVXPY and Clarabel.

Every variable is scaled by a guess of its size, which interior-point solvers need. If the first
answer is not accurate enough, it serves as the guess for another attempt.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints
from ..model.bidding import BiddingProblem
from ..model.network import NetworkProblem
from ..model.radio import Radio
from ..model.utility import Utilities
from .proof import prove_bidding, prove_network
from .solution import Goal, Solution, best_of

_STEP_FRACTIONS = (0.9, 0.8, 0.95, 0.6, 0.99)


class _Program:
    """Maximises the utility of `unit * scaled`, in units of what the flows would pay."""

    def __init__(self, utilities: Utilities, unit: Floats) -> None:
        self.unit = unit
        self.scaled = cp.Variable(len(unit), nonneg=True)
        self.constraints: list[Any] = []
        payment = utilities.payment(unit)
        self._money = payment.mean()
        self._objective = self._utility(payment / self._money, utilities.alpha)

    def require(self, constraint: Any) -> Callable[[], Floats]:
        """Add a constraint. The function returned gives its prices after the solve."""
        self.constraints.append(constraint)
        return lambda: np.maximum(constraint.dual_value, 1e-300) * self._money

    def solve(self, goal: Goal, step_fraction: float) -> bool:
        problem = cp.Problem(cp.Maximize(self._objective), self.constraints)
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(
                    cp.CLARABEL,
                    accept_unknown=True,
                    max_step_fraction=step_fraction,
                    time_limit=goal.seconds_left,
                    **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11),
                )
        except cp.SolverError:
            return False
        return self.scaled.value is not None

    @property
    def rate(self) -> Floats:
        return self.unit * np.asarray(self.scaled.value)

    def _utility(self, weight: Floats, alpha: Floats) -> Any:
        rate, total = self.scaled, cp.Constant(0)
        if (rows := np.flatnonzero(alpha == 0)).size:
            total += weight[rows] @ rate[rows]
        if (rows := np.flatnonzero(alpha == 1)).size:
            total += weight[rows] @ cp.log(rate[rows])
        if (rows := np.flatnonzero((alpha != 0) & (alpha != 1))).size:
            exponent, raised = 1 - alpha[rows], cp.Variable(len(rows))
            total += (weight[rows] / exponent) @ raised
            if (at := np.flatnonzero(exponent > 0)).size:
                cone = cp.PowCone3D(rate[rows[at]], np.ones(len(at)), raised[at], exponent[at])
                self.constraints.append(cone)
            if (at := np.flatnonzero(exponent < 0)).size:
                cone = cp.PowCone3D(
                    raised[at], rate[rows[at]], np.ones(len(at)), 1 / alpha[rows[at]]
                )
                self.constraints.append(cone)
        return total


def _attempts(
    attempt: Callable[[Floats, float], tuple[Solution, Floats] | None], unit: Floats
) -> Iterator[Solution]:
    for step_fraction in _STEP_FRACTIONS:
        if found := attempt(unit, step_fraction):
            solution, rate = found
            yield solution
            unit = np.maximum(rate, 0.01 * unit)


@np.errstate(all="ignore")
def solve_bidding(problem: BiddingProblem, goal: Goal) -> Solution | None:
    users = problem.users
    share = problem.power / len(users.gain)

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program, power = _Program(users.utilities, unit), cp.Variable(len(unit), nonneg=True)
        snr = users.gain * share
        # ln(snr * power + 1) with the large factor taken out, to keep the cone well scaled.
        capacity = cp.log(cp.multiply(snr / (1 + snr), power) + users.shannon / (1 + snr))
        rate_price = program.require(cp.multiply(unit, program.scaled) <= capacity + np.log1p(snr))
        power_price = program.require(cp.sum(power) <= len(unit))
        if not program.solve(goal, step_fraction):
            return None
        powers = share * np.asarray(power.value)
        return prove_bidding(
            problem, powers, rate_price(), float(power_price() / share)
        ), program.rate

    guess = np.log1p(users.gain * share)
    return best_of(_attempts(attempt, guess), goal, aim=0.1 * goal.tolerance)


@np.errstate(all="ignore")
def solve_network(problem: NetworkProblem, goal: Goal) -> Solution | None:
    routes, capacity, wired = problem.routes, problem.links.capacity, len(problem.sources.paths)
    limit = problem.route_capacity
    hops = (1 / limit[routes.hop_link], (routes.hop_link, routes.hop_flow))
    usage = sparse.csr_array(hops, shape=(routes.links, len(routes.paths)))
    cells = [(row, cell) for row, cell in enumerate(problem.wireless.cells) if len(cell.users)]
    guess = routes.fair_share(limit)
    for _, cell in cells:
        guess[wired + cell.users] = np.minimum(guess[wired + cell.users], cell.radio.equal_rate())
    guess[guess == 0] = guess.max() or 1

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program = _Program(problem.utilities, unit)
        link_price = program.require(usage @ cp.multiply(unit, program.scaled) <= 1)
        radios = [_add_radio(program, cell.radio, wired + cell.users) for _, cell in cells]
        if not program.solve(goal, step_fraction):
            return None
        rate_price, power_price = np.zeros(len(unit) - wired), np.zeros(len(problem.wireless.cells))
        share, power = np.zeros((2, len(rate_price), problem.wireless.subcarriers))
        for (row, cell), read in zip(cells, radios, strict=True):
            share[cell.users], power[cell.users], rate_price[cell.users], power_price[row] = read()
        prices = link_price()[:-1] / capacity
        solution = prove_network(
            problem, program.rate, share, power, prices, rate_price, power_price
        )
        return solution, program.rate

    return best_of(_attempts(attempt, guess), goal, aim=0.1 * goal.tolerance)


def _add_radio(
    program: _Program, radio: Radio, flows: Ints
) -> Callable[[], tuple[Floats, Floats, Floats, float]]:
    """Add a cell. The function returned gives its shares, powers, rate prices and power price."""
    users, subcarriers = radio.snr.shape
    share, power = (cp.Variable(radio.snr.shape, nonneg=True) for _ in range(2))
    power_unit = radio.power / radio.snr.size
    snr = radio.snr * radio.power / subcarriers
    received = cp.multiply(1 / (1 + snr), share) + cp.multiply(snr / (1 + snr), power)
    nats = cp.multiply(np.log1p(snr), share) - cp.rel_entr(share, received)
    unit = program.unit[flows]
    made = cp.multiply(radio.rate_per_nat / users / unit, cp.sum(nats, axis=1))
    rate_price = program.require(program.scaled[flows] <= made)
    power_price = program.require(cp.sum(power) / radio.snr.size <= 1)
    program.require(cp.sum(share, axis=0) / users <= 1)
    return lambda: (
        np.asarray(share.value) / users,
        np.asarray(power.value) * power_unit,
        rate_price() / unit,
        float(power_price()) / radio.power,
    )
