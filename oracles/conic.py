"""The independent oracle: `bidding` and the networks as conic programs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ..model.arrays import Floats, Ints
from ..model.problems.bidding import BiddingProblem
from ..model.problems.network import NetworkProblem
from ..model.radio import Radio
from .program import Program, attempts
from .proof import prove_bidding, prove_network
from .ranges import Ranges
from .solution import Goal, Solution, best_of


@dataclass(frozen=True)
class Relaxed:
    """The optimum with shared subcarriers and concave covers, and what it proves without them."""

    solution: Solution
    rate: Floats
    share: Floats
    power: Floats


@np.errstate(all="ignore")
def solve_bidding(problem: BiddingProblem, goal: Goal) -> Solution | None:
    users = problem.users
    share = problem.power / len(users.gain)

    def attempt(unit: Floats, step_fraction: float) -> tuple[Solution, Floats] | None:
        program, power = Program(users.utilities, unit), cp.Variable(len(unit), nonneg=True)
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
    return best_of(attempts(attempt, guess), goal, aim=0.1 * goal.tolerance)


def solve_network(problem: NetworkProblem, goal: Goal) -> Solution | None:
    relaxed = relax(problem, goal, Ranges.open(len(problem.utilities)))
    return relaxed and relaxed.solution


@np.errstate(all="ignore")
def relax(problem: NetworkProblem, goal: Goal, ranges: Ranges) -> Relaxed | None:
    routes, limit, wired = problem.routes, problem.route_capacity, len(problem.sources.paths)
    cells = [(row, cell) for row, cell in enumerate(problem.wireless.cells) if len(cell.users)]
    guess = routes.fair_share(limit)
    for _, cell in cells:
        guess[wired + cell.users] = np.minimum(guess[wired + cell.users], cell.radio.equal_rate())
    guess[guess == 0] = guess.max() or 1

    def attempt(unit: Floats, step_fraction: float) -> tuple[Relaxed, Floats] | None:
        program = Program(problem.utilities, unit, ranges)
        link_price = program.share_links(routes, limit)
        radios = [add_radio(program, cell.radio, wired + cell.users) for _, cell in cells]
        if not program.solve(goal, step_fraction):
            return None
        rate_price, power_price = np.zeros(len(unit) - wired), np.zeros(len(problem.wireless.cells))
        share, power = np.zeros((2, len(rate_price), problem.wireless.subcarriers))
        for (row, cell), read in zip(cells, radios, strict=True):
            radio, users = read(), cell.users
            share[users], power[users] = radio.share, radio.power
            rate_price[users], power_price[row] = radio.rate_price, radio.power_price
        prices = (link_price(), rate_price, power_price)
        solution = prove_network(problem, program.rate, share, power, *prices, ranges)
        return Relaxed(solution, program.rate, share, power), program.rate

    found = attempts(attempt, guess)
    if (first := next(found, None)) is None or not problem.convex:
        return first
    solutions = (relaxed.solution for relaxed in chain([first], found))
    best = best_of(solutions, goal, aim=0.1 * goal.tolerance)
    return best and replace(first, solution=best)


class RadioReading(NamedTuple):
    share: Floats
    power: Floats
    rate_price: Floats
    band_price: Floats
    power_price: float


def add_radio(program: Program, radio: Radio, flows: Ints) -> Callable[[], RadioReading]:
    """Add a cell. The function returned reads its part of the solution."""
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
    band_price = program.require(cp.sum(share, axis=0) / users <= 1)
    return lambda: RadioReading(
        np.asarray(share.value) / users,
        np.asarray(power.value) * power_unit,
        rate_price() / unit,
        band_price(),
        float(power_price()) / radio.power,
    )
