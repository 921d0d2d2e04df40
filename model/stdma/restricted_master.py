"""The restricted master problem: the fewest slots from the sets that are known so far.

Fu, Liew and Huang, (RMP), with the limits of a branch:

    minimise    Σ_S u_S                             over the known sets S
    subject to  lower_l ≤ Σ_{S ∋ l} u_S ≤ upper_l   with the multiplier p_l
                a_S ≤ u_S ≤ b_S

At the root, lower is the demand, a is 0, and upper and b are infinite. HiGHS solves it by the
simplex method, from the last basis.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np

from ..arrays import Floats
from .branching import Branch
from .feasible_sets import Members
from .schedules import Schedule

_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "parallel": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_LARGEST_DEMAND = 1e3
"""In the program's own unit. Its tolerances are absolute, and this leaves most digits to use."""


class StalledError(Exception):
    """The proposals or the program lead nowhere. The schedule and the bound still stand."""


class Relaxation(NamedTuple):
    length: float
    """Infinite if the branch contradicts itself."""
    schedule: Schedule
    price: Floats


class RestrictedMaster:
    """Its first columns are artificial, one for each link, and cost more than any schedule.

    With them, a branch is never infeasible merely for want of a set that is not known yet.
    """

    def __init__(self, demand: Floats) -> None:
        self._links = links = len(demand)
        self._unit = demand.max(initial=0) / _LARGEST_DEMAND
        self._column: dict[Members, int] = {}
        self._branch = Branch(demand, demand)
        self._program = program = highspy.Highs()
        for option, value in _OPTIONS.items():
            program.setOptionValue(option, value)
        for link in range(links):
            program.addRow(0, math.inf, 0, np.zeros(0, np.int32), np.zeros(0))
            self._add_column((link,), cost=min(2 + demand.sum(), 1e6))

    def add(self, sets: Iterable[Members]) -> bool:
        """Whether any was new."""
        known = len(self._column)
        for members in sets:
            if members not in self._column:
                self._column[members] = self._links + len(self._column)
                self._add_column(members, cost=1)
        return len(self._column) > known

    def solve(self, branch: Branch) -> Relaxation:
        program, status = self._program, highspy.HighsModelStatus
        # New columns leave the last basis feasible, and new limits leave its prices feasible.
        moved = branch is not self._branch
        program.setOptionValue("simplex_strategy", _DUAL_SIMPLEX if moved else _PRIMAL_SIMPLEX)
        if moved:
            self._set_limits(branch)
        program.run()
        if program.getModelStatus() == status.kInfeasible:
            return Relaxation(math.inf, {}, np.zeros(self._links))
        if program.getModelStatus() != status.kOptimal:
            raise StalledError
        solution = program.getSolution()
        slots, price = np.array(solution.col_value[self._links :]), np.array(solution.row_dual)
        price[(np.abs(price) < 1e-13) | ((price < 0) & np.isinf(branch.upper))] = 0
        sets = list(self._column)
        schedule = {sets[at]: float(self._unit * slots[at]) for at in np.flatnonzero(slots > 1e-11)}
        return Relaxation(self._unit * program.getObjectiveValue(), schedule, price)

    def _set_limits(self, branch: Branch) -> None:
        for link, limits in enumerate(np.column_stack([branch.lower, branch.upper]) / self._unit):
            self._program.changeRowBounds(link, *limits)
        for members in {**self._branch.set_limits, **branch.set_limits}:
            limits = np.divide(branch.limits(members), self._unit)
            self._program.changeColBounds(self._column[members], *limits)
        self._branch = branch

    def _add_column(self, members: Members, cost: float) -> None:
        rows = np.array(members, np.int32)
        self._program.addCol(cost, 0, math.inf, len(rows), rows, np.ones(len(rows)))
