"""The best time sharing of greedy allocations in a fading cell, by column generation.

Where rewards tie, no one greedy allocation is optimal, and decoding orders must take turns. A
column k is one greedy allocation (x^k, P^k) in one state, and t_k is its part of that state's time.
The master program, for a concave piecewise-linear f, is

    maximise    Σ_i r_i·x_i + f(v)
    subject to  the links carry x and v                 multiplier p_l
                x_i ≤ E[Σ_k t_k·x_i^k]                  multiplier λ_i
                E[Σ_k t_k·P^k] ≤ P_max                  multiplier μ
                Σ_k t_k ≤ 1 in each state n             multiplier σ_n

The pricing problem is the greedy allocation at the rewards λ and the prices μ. Its column enters if
λ·x^k - μ·P^k > σ_n, and the mean of that excess bounds what the master still misses. No subset of
users is ever listed.
"""

from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..network.piecewise_linear import SEGMENTS, PiecewiseLinear
from ..routes import Routes
from .greedy_allocation import FadingCell

_MOST_PASSES = 400
"""More passes finish harder programs in one call, and keep the links waiting longer."""
_MOST_IDLE = 40
"""Passes in a row whose columns the simplex does not take. Fewer give up sooner, but each only
halves a power price, which may have decades to fall."""
_FINEST = 1e-8
"""The best accuracy that it tries for. Below this, passes only chase HiGHS's rounding."""
_COLUMNS_A_ROW = 6
"""Keeping more columns saves finding them again, and makes each simplex step slower."""
_FIRST_PRICE = 0.1
"""The first μ·P_max over the largest reward earned. A poor guess costs only passes."""
_OPTIONS = {
    "output_flag": False,
    "parallel": "off",  # Not threads=1: HiGHS fails if its pool already has another size.
    "presolve": "off",
    "simplex_strategy": 4,  # Primal: new columns and costs leave the last basis feasible.
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class Mix(NamedTuple):
    rate: Floats
    power: Floats
    taken: Floats
    """The argument of each piecewise-linear function."""
    link_price: Floats
    power_price: Floats


class TimeSharing:
    """It keeps its columns and its basis, so a call much like the last one is quick.

    f is the utility of the flows on `others` or, without those, minus the cost of capacity that is
    bought on each link. The rows are the links, the rates, the powers and the states, in order.
    """

    def __init__(self, cell: FadingCell, routes: Routes, others: Routes | None = None) -> None:
        self.cell, self.routes = cell, routes
        users, self._states = cell.gain.shape
        self._unit = float(cell.lone_rate().max(initial=0)) or 1.0
        ends = np.cumsum([routes.links, users, len(cell.budget), self._states])
        self._links, self._rates, self._powers, self._times = map(slice, [0, *ends], ends)
        self._program = program = highspy.Highs()
        for option, value in _OPTIONS.items():
            program.setOptionValue(option, value)
        limit = np.append(np.zeros(ends[1]), np.ones(ends[3] - ends[1]))
        program.addRows(ends[3], np.full(ends[3], -np.inf), limit, 0, [], [], [])
        load: Any = _incidence(others) if others else -sparse.eye_array(routes.links)
        segments, rates = sparse.hstack([load] * SEGMENTS), sparse.eye_array(users)
        self._add(sparse.block_array([[_incidence(routes), segments], [rates, None]]))
        self._fixed = np.arange(users + load.shape[1] * SEGMENTS, dtype=np.int32)
        self._rate, self._power = np.zeros((2, 0, users))
        self._state, self._time = np.zeros(0, np.intp), np.zeros(0)
        self._power_price: Floats | None = None

    def solve(self, reward: Floats, capacity: Floats, f: PiecewiseLinear, accuracy: float) -> Mix:
        """The accuracy is a fraction of Σ_i r_i·x_i."""
        cell, program, unit = self.cell, self._program, self._unit
        typical = np.abs(f.slope[SEGMENTS // 2])
        scale = float(reward.max(initial=0)) or float(typical.max(initial=0)) or 1.0
        objective = np.clip(np.append(reward, f.slope) / scale, -1e12, 1e12)
        size = np.append(np.full(len(reward), np.inf), f.width / unit)
        program.changeColsCost(len(objective), self._fixed, -objective)
        program.changeColsBounds(len(size), self._fixed, 0 * objective, size)
        for link, limit in enumerate(capacity / unit):
            program.changeRowBounds(link, -np.inf, limit)
        if self._power_price is None:
            self._power_price = _FIRST_PRICE * scale * unit / (len(cell.budget) * cell.budget)
            self._add_columns(reward, self._power_price)
        best, centre, idle = np.inf, (reward, self._power_price), 0
        for attempt in count(1):
            level, price = self._run()
            # Read now: a change to the program resets the count.
            idle = 0 if program.getInfo().simplex_iteration_count else idle + 1
            rate_price = scale * price[self._rates]
            power_price = scale * unit * price[self._powers] / cell.budget
            time_price = scale * unit * price[self._times] * self._states
            dual_value = cell.dual_value(rate_price, power_price)
            missed = dual_value - power_price @ cell.budget - time_price.mean()
            earned = unit * (reward @ level[: len(reward)] + 1e-9 * scale)
            exhausted = attempt == _MOST_PASSES or idle > _MOST_IDLE
            if missed <= max(accuracy, _FINEST) * earned or exhausted:
                return self._mix(level, scale * price[self._links], power_price)
            # The program's prices swing widely, so also try halfway to the best ones so far.
            middle = ((rate_price + centre[0]) / 2, (power_price + centre[1]) / 2)
            tried = [(dual_value, (rate_price, power_price)), (cell.dual_value(*middle), middle)]
            best, centre = min([(best, centre), *tried], key=itemgetter(0))
            self._drop_columns(level, price)
            test = (rate_price, power_price, time_price)
            if not sum(self._add_columns(*prices, test) for _, prices in tried):
                idle = _MOST_IDLE
        raise AssertionError

    def _run(self) -> tuple[Floats, Floats]:
        """The master program's variables and multipliers."""
        self._program.run()
        if self._program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._program.clearSolver()
            self._program.run()
        solution = self._program.getSolution()
        return np.maximum(solution.col_value, 0), np.maximum(np.negative(solution.row_dual), 0)

    def _add_columns(
        self, reward: Floats, power_price: Floats, test: tuple[Floats, Floats, Floats] | None = None
    ) -> int:
        """Add each state's greedy allocation, if its reduced cost at `test` is positive."""
        cell, states = self.cell, self._states
        rate, power = cell.greedy(reward, power_price)
        spent, new = cell.spent(power), np.arange(states)
        # Near μ = 0 the greedy power is huge, so the column stands for a part of the state's time.
        part = 1 / np.max(spent / cell.budget[:, None] / states / 1e4, axis=0, initial=1)
        if test is not None:
            rate_price, power_price, time_price = test
            new = np.flatnonzero(rate_price @ rate - power_price @ spent > time_price * (1 + 1e-11))
        rate, power, spent = rate * part, power * part, spent * part
        rows = [
            np.zeros((self.routes.links, len(new))),
            -rate[:, new] / states / self._unit,
            spent[:, new] / states / cell.budget[:, None],
        ]
        turns = sparse.csc_array(sparse.diags_array(part))[:, new]
        self._add(sparse.vstack([sparse.csc_array(np.vstack(rows)), turns]))
        self._rate = np.vstack([self._rate, rate.T[new]])
        self._power = np.vstack([self._power, power.T[new]])
        self._state, self._time = np.append(self._state, new), np.append(self._time, part[new])
        return len(new)

    def _add(self, columns: Any) -> None:
        matrix: Any = sparse.csc_array(columns)
        zeros = np.zeros(matrix.shape[1])
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._program.addCols(len(zeros), zeros, zeros, zeros + np.inf, *entries)

    def _drop_columns(self, level: Floats, price: Floats) -> None:
        """Drop the allocations that are furthest from being used, once there are too many."""
        if len(self._state) < _COLUMNS_A_ROW * len(price):
            return
        reduced_cost = np.array(self._program.getSolution().col_dual)[len(self._fixed) :]
        kept = (reduced_cost <= np.median(reduced_cost)) | (level[len(self._fixed) :] > 0)
        dropped = len(self._fixed) + np.flatnonzero(~kept)
        self._program.deleteCols(len(dropped), dropped.astype(np.int32))
        self._rate, self._power = self._rate[kept], self._power[kept]
        self._state, self._time = self._state[kept], self._time[kept]

    def _mix(self, level: Floats, link_price: Floats, power_price: Floats) -> Mix:
        """Rates are concave in power, so the mean powers carry the mean rates."""
        cell, states, users = self.cell, self._states, len(self.cell.gain)
        turn = level[len(self._fixed) :]
        busy = np.bincount(self._state, turn * self._time, states)
        turn = turn / np.maximum(busy, 1)[self._state]
        turns = sparse.csr_array((turn, (self._state, np.arange(len(turn)))), (states, len(turn)))
        rate, power = (turns @ self._rate).T, (turns @ self._power).T
        over = np.max(cell.spent(power).mean(axis=1) / cell.budget, initial=1)
        power = cell.superposed(rate / over) if cell.downlink else power / over
        wanted = self._unit * level[: len(self._fixed)]
        rate = np.minimum(rate.mean(axis=1) / over, wanted[:users])
        taken = wanted[users:].reshape(SEGMENTS, -1).sum(axis=0)
        return Mix(rate, power, taken, link_price, power_price)


def _incidence(routes: Routes) -> sparse.csc_array:
    hops = (np.ones(len(routes.hop_link)), (routes.hop_link, routes.hop_flow))
    return sparse.csc_array(hops, shape=(routes.links, len(routes.paths)))
