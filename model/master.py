"""The restricted master problem of `stdma`: the fewest slots, from the sets known so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import highspy
import numpy as np

from .airspace import Members
from .arrays import Floats

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


@dataclass(frozen=True)
class Limits:
    """What a branch allows: slots for each link, and for some sets."""

    least: Floats
    most: Floats
    of_sets: Mapping[Members, tuple[float, float]]


@dataclass(frozen=True)
class Relaxation:
    length: float
    slots: dict[Members, float]
    price: Floats
    stand_ins: bool
    """Whether it needed slots from outside the known sets, and so is no schedule."""


class Master:
    """HiGHS keeps its basis between solves. Dear stand-ins keep every branch feasible."""

    def __init__(self, demand: Floats) -> None:
        self._links, self._unit = len(demand), float(demand.max(initial=0)) or 1.0
        self._program = program = highspy.Highs()
        for option, value in _OPTIONS.items():
            program.setOptionValue(option, value)
        zeros, rows = np.zeros(self._links), np.arange(self._links, dtype=np.int32)
        program.addRows(self._links, zeros, zeros, 0, [], [], [])
        cost = zeros + 10 * max(np.ceil(demand).sum(), 1)
        program.addCols(self._links, cost, zeros, zeros + np.inf, len(rows), rows, rows, zeros + 1)
        self._sets: list[Members] = []
        self._columns: dict[Members, int] = {}
        self._limited: list[Members] = []

    def add(self, sets: Iterable[Members]) -> int:
        """How many of them are new."""
        known = len(self._sets)
        for members in sets:
            if members and members not in self._columns:
                self._columns[members] = self._links + len(self._sets)
                self._sets.append(members)
                rows = np.array(members, np.int32)
                self._program.addCol(1, 0, np.inf, len(rows), rows, np.ones(len(rows)))
        return len(self._sets) - known

    def solve(self, limits: Limits) -> Relaxation:
        program, unit = self._program, self._unit
        for link, (least, most) in enumerate(zip(limits.least, limits.most, strict=True)):
            program.changeRowBounds(link, least / unit, most / unit)
        for members in (*self._limited, *limits.of_sets):
            least, most = limits.of_sets.get(members, (0, np.inf))
            program.changeColBounds(self._columns[members], least / unit, most / unit)
        self._limited = list(limits.of_sets)
        program.run()
        if program.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Relaxation(np.inf, {}, np.zeros(self._links), stand_ins=True)
        solution = program.getSolution()
        level, length = unit * np.array(solution.col_value), unit * program.getObjectiveValue()
        stand_ins = bool(np.any(level[: self._links] > 1e-9 * unit))
        return Relaxation(length, self._used(level), np.array(solution.row_dual), stand_ins)

    def _used(self, level: Floats) -> dict[Members, float]:
        slots = level[self._links :]
        return {self._sets[at]: slots.item(at) for at in np.flatnonzero(slots > 1e-13 * self._unit)}
