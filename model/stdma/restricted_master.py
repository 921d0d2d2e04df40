"""The fewest slots from the sets known so far, and the price that this puts on each link.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
(RMP).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import highspy
import numpy as np

from ..arrays import Floats
from .branching import Branch, Schedule
from .feasible_sets import Members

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


@dataclass(frozen=True)
class Relaxation:
    length: float
    """Infinite if the branch contradicts itself."""
    schedule: Schedule
    price: Floats


class RestrictedMaster:
    """Its first columns are stand-ins, one for each link and dearer than any schedule.

    With them, a branch is never infeasible merely for want of a set that is not known yet.
    """

    def __init__(self, demand: Floats) -> None:
        self._links = links = len(demand)
        self._unit = demand.max(initial=0) / _LARGEST_DEMAND
        self._sets: list[Members] = []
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
        known = len(self._sets)
        for members in sets:
            if members not in self._column:
                self._column[members] = self._links + len(self._sets)
                self._sets.append(members)
                self._add_column(members, cost=1)
        return len(self._sets) > known

    def solve(self, branch: Branch) -> Relaxation | None:
        """None if HiGHS can neither solve it nor show that it is infeasible."""
        program, status = self._program, highspy.HighsModelStatus
        # New columns leave the last basis feasible, and new limits leave its prices feasible.
        moved = branch is not self._branch
        program.setOptionValue("simplex_strategy", _DUAL_SIMPLEX if moved else _PRIMAL_SIMPLEX)
        if moved:
            self._enter(branch)
        program.run()
        if program.getModelStatus() == status.kInfeasible:
            return Relaxation(math.inf, {}, np.zeros(self._links))
        if program.getModelStatus() != status.kOptimal:
            return None
        solution = program.getSolution()
        slots, price = np.array(solution.col_value[self._links :]), np.array(solution.row_dual)
        price[(np.abs(price) < 1e-13) | ((price < 0) & np.isinf(branch.most))] = 0
        schedule = {
            self._sets[at]: float(self._unit * slots[at]) for at in np.flatnonzero(slots > 1e-11)
        }
        return Relaxation(self._unit * program.getObjectiveValue(), schedule, price)

    def _enter(self, branch: Branch) -> None:
        for link, span in enumerate(np.column_stack([branch.least, branch.most]) / self._unit):
            self._program.changeRowBounds(link, *span)
        for members in {**self._branch.spans, **branch.spans}:
            span = np.divide(branch.span(members), self._unit)
            self._program.changeColBounds(self._column[members], *span)
        self._branch = branch

    def _add_column(self, members: Members, cost: float) -> None:
        rows = np.array(members, np.int32)
        self._program.addCol(cost, 0, math.inf, len(rows), rows, np.ones(len(rows)))
