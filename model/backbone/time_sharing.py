"""The best mix of greedy allocations in a fading cell, by column generation.

Where rewards tie, no one greedy allocation is the answer, and decoding orders must take turns. A
linear program chooses the turns in each state. Its dual prices are the rewards and power prices
for the next greedy allocation, until that gains nothing. No subset of users is ever listed.
"""

from dataclasses import dataclass
from itertools import count
from operator import itemgetter
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..network.piecewise_linear import SEGMENTS, PiecewiseLinear
from ..routes import Routes
from .greedy_allocation import FadingCell

_MOST_PASSES = 400
_FINEST = 1e-8
_COLUMNS_A_ROW = 6
_OPTIONS = {
    "output_flag": False,
    "parallel": "off",  # Not threads=1: HiGHS fails if its pool already has another size.
    "presolve": "off",
    "simplex_strategy": 4,  # Primal: new columns and costs leave the last basis feasible.
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


@dataclass(frozen=True)
class Mix:
    rate: Floats
    power: Floats
    taken: Floats
    """How much of each staircase."""
    link_price: Floats
    power_price: Floats


class TimeSharing:
    """It keeps its allocations and its basis, so a call much like the last one is quick.

    The staircases are the flows on `others` or, without those, capacity bought on each link.
    """

    def __init__(self, cell: FadingCell, routes: Routes, others: Routes | None = None) -> None:
        self._cell, self._routes = cell, routes
        users, self._states = cell.gain.shape
        self._unit = float(cell.lone_rate().max(initial=0)) or 1.0
        ends = np.cumsum([routes.links, users, len(cell.budget), self._states])
        self._links, self._rates, self._powers, self._turns = map(slice, [0, *ends], ends)
        self._program = program = highspy.Highs()
        for option, value in _OPTIONS.items():
            program.setOptionValue(option, value)
        limit = np.append(np.zeros(ends[1]), np.ones(ends[3] - ends[1]))
        program.addRows(ends[3], np.full(ends[3], -np.inf), limit, 0, [], [], [])
        load: Any = _incidence(others) if others else -sparse.eye_array(routes.links)
        steps = sparse.hstack([load] * SEGMENTS)
        self._add(
            sparse.block_array([[_incidence(routes), steps], [sparse.eye_array(users), None]])
        )
        self._fixed = np.arange(users + load.shape[1] * SEGMENTS, dtype=np.int32)
        self._rate, self._power = np.zeros((2, 0, users))
        self._state = np.zeros(0, np.intp)
        self._power_price: Floats | None = None

    def solve(
        self, reward: Floats, capacity: Floats, steps: PiecewiseLinear, accuracy: float
    ) -> Mix:
        """Maximise the users' rewards and the steps' worth, to a fraction of what users earn."""
        cell, program, unit = self._cell, self._program, self._unit
        typical = np.abs(steps.slope[SEGMENTS // 2])
        money = float(reward.max(initial=0)) or float(typical.max(initial=0)) or 1.0
        worth = np.clip(np.append(reward, steps.slope) / money, -1e12, 1e12)
        size = np.append(np.full(len(reward), np.inf), steps.width / unit)
        program.changeColsCost(len(worth), self._fixed, -worth)
        program.changeColsBounds(len(size), self._fixed, 0 * worth, size)
        for link, limit in enumerate(capacity / unit):
            program.changeRowBounds(link, -np.inf, limit)
        if self._power_price is None:
            self._power_price = 0.1 * money * unit / (len(cell.budget) * cell.budget)
            self._propose(reward, self._power_price)
        best, anchor, exhausted = np.inf, (reward, self._power_price), False
        for attempt in count(1):
            level, price = self._run()
            rate_price = money * price[self._rates]
            power_price = money * unit * price[self._powers] / cell.budget
            rent = money * unit * price[self._turns] * self._states
            possible = cell.earnings(rate_price, power_price)
            missed = possible - power_price @ cell.budget - rent.mean()
            earned = unit * (reward @ level[: len(reward)] + 1e-9 * money)
            if missed <= max(accuracy, _FINEST) * earned or attempt == _MOST_PASSES or exhausted:
                return self._mix(level, money * price[self._links], power_price)
            # The program's prices swing widely, so also try halfway to the best ones so far.
            middle = ((rate_price + anchor[0]) / 2, (power_price + anchor[1]) / 2)
            tried = [(possible, (rate_price, power_price)), (cell.earnings(*middle), middle)]
            best, anchor = min([(best, anchor), *tried], key=itemgetter(0))
            self._forget(level, price)
            test = (rate_price, power_price, rent)
            added = sum(self._propose(*prices, test) for _, prices in tried)
            exhausted = not added or (
                attempt > 1 and not self._program.getInfo().simplex_iteration_count
            )
        raise AssertionError

    def _run(self) -> tuple[Floats, Floats]:
        self._program.run()
        if self._program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._program.clearSolver()
            self._program.run()
        solution = self._program.getSolution()
        return np.maximum(solution.col_value, 0), np.maximum(np.negative(solution.row_dual), 0)

    def _propose(
        self, reward: Floats, power_price: Floats, test: tuple[Floats, Floats, Floats] | None = None
    ) -> int:
        """Add the greedy allocation of each state in which it beats the present mix."""
        cell, states = self._cell, self._states
        rate, power = cell.greedy(reward, power_price)
        spent, new = cell.spent(power), np.arange(states)
        # A free power is taken without measure. A part of such an allocation serves as well.
        part = 1 / np.max(spent / cell.budget[:, None] / states / 1e4, axis=0, initial=1)
        if test is not None:
            rate_price, power_price, rent = test
            new = np.flatnonzero(rate_price @ rate - power_price @ spent > rent * (1 + 1e-11))
        rate, power, spent = rate * part, power * part, spent * part
        rows = [
            np.zeros((self._routes.links, len(new))),
            -rate[:, new] / states / self._unit,
            spent[:, new] / states / cell.budget[:, None],
        ]
        turns = sparse.csc_array(
            (np.ones(len(new)), (new, np.arange(len(new)))), (states, len(new))
        )
        self._add(sparse.vstack([sparse.csc_array(np.vstack(rows)), turns]))
        self._rate = np.vstack([self._rate, rate.T[new]])
        self._power = np.vstack([self._power, power.T[new]])
        self._state = np.append(self._state, new)
        return len(new)

    def _add(self, columns: Any) -> None:
        matrix: Any = sparse.csc_array(columns)
        zeros = np.zeros(matrix.shape[1])
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._program.addCols(len(zeros), zeros, zeros, zeros + np.inf, *entries)

    def _forget(self, level: Floats, price: Floats) -> None:
        """Drop the allocations that are furthest from being used, once there are too many."""
        if len(self._state) < _COLUMNS_A_ROW * len(price):
            return
        loss = np.array(self._program.getSolution().col_dual)[len(self._fixed) :]
        kept = (loss <= np.median(loss)) | (level[len(self._fixed) :] > 0)
        dropped = len(self._fixed) + np.flatnonzero(~kept)
        self._program.deleteCols(len(dropped), dropped.astype(np.int32))
        self._rate, self._power, self._state = (
            self._rate[kept],
            self._power[kept],
            self._state[kept],
        )

    def _mix(self, level: Floats, link_price: Floats, power_price: Floats) -> Mix:
        """Rates are concave in power, so the mean powers carry the mean rates."""
        cell, states, users = self._cell, self._states, len(self._cell.gain)
        turn = level[len(self._fixed) :]
        turn = turn / np.maximum(np.bincount(self._state, turn, states), 1)[self._state]
        turns = sparse.csr_array((turn, (self._state, np.arange(len(turn)))), (states, len(turn)))
        rate, power = (turns @ self._rate).T, (turns @ self._power).T
        over = np.max(cell.spent(power).mean(axis=1) / cell.budget, initial=1)
        power = cell.superposed(rate / over) if cell.downlink else power / over
        wanted = self._unit * level[: len(self._fixed)]
        rate = np.minimum(rate.mean(axis=1) / over, wanted[:users])
        return Mix(
            rate, power, wanted[users:].reshape(SEGMENTS, -1).sum(axis=0), link_price, power_price
        )


def _incidence(routes: Routes) -> sparse.csc_array:
    hops = (np.ones(len(routes.hop_link)), (routes.hop_link, routes.hop_flow))
    return sparse.csc_array(hops, shape=(routes.links, len(routes.paths)))
