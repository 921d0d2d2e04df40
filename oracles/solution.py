"""What a centralized solver returns."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..model.certificate import relative_gap
from ..model.problem import Allocation, Member

_AIM = 1e-9
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Solution:
    allocation: Allocation
    objective: float
    bound: float
    payment: float
    prices: Mapping[Member, float]
    settled: bool = False
    """Whether a method that cannot close every gap has finished."""
    rounds: int = 0
    restart: Any = None
    """What the method needs to solve a problem much like this one quickly."""
    unpinned: Sequence[Member] | None = None
    """Whose own optimality conditions may not hold. None if the method looks at the gap alone."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound, self.payment)


@dataclass(frozen=True)
class Goal:
    tolerance: float
    deadline: float
    start: Solution | None = None
    """The last slot's solution."""

    def is_met(self, solution: Solution) -> bool:
        return solution.gap is not None and solution.gap <= self.tolerance

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0)


def best_of(attempts: Iterable[Solution], goal: Goal, aim: float = _AIM) -> Solution | None:
    """The best allocation with the best bound. A reference should be well inside the tolerance.

    Of allocations whose objectives are equal to rounding, the later is taken: it is the more exact
    for flows that pay too little to show in the sum.
    """
    primal = dual = best = None
    for attempt in attempts:
        least = primal.objective - _ROUNDING * abs(primal.objective) if primal else -float("inf")
        if attempt.objective > least:
            primal = attempt
        if attempt.bound < (dual.bound if dual else float("inf")):
            dual = attempt
        if primal and dual:
            best = replace(primal, bound=dual.bound, prices=dual.prices)
            if best.gap is not None and best.gap <= min(goal.tolerance, aim):
                break
        if not goal.seconds_left:
            break
    return best
