"""The independent oracle for `stdma`: list every feasible set, and solve one program.

It is (P1) of model/stdma/problem.py as it stands, with a column for each set, and HiGHS solves it.
"""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...model.stdma.feasible_sets import Members, SinrModel
from ...model.stdma.problem import StdmaProblem
from ..solution import Goal, Solution

_MOST_SETS = 5_000_000
"""Past this it gives up. More reaches larger networks, and takes memory in proportion."""


def _feasible_sets(model: SinrModel, members: Members, rest: list[int]) -> Iterator[Members]:
    """Any subset of a feasible set is feasible, so a link that fails is not tried deeper down."""
    fitting = [link for link in rest if model.least_powers((*members, link)) is not None]
    for at, link in enumerate(fitting):
        yield (*members, link)
        yield from _feasible_sets(model, (*members, link), fitting[at + 1 :])


def solve(problem: StdmaProblem, goal: Goal) -> Solution | None:
    sets = []
    for members in _feasible_sets(problem.sinr_model, (), list(range(len(problem.demand)))):
        sets.append(members)
        if len(sets) > _MOST_SETS or not goal.seconds_left:
            return None
    links, starts = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    serves = sparse.csc_array((np.ones(len(links)), links, starts))
    unit = 1 if problem.integer else problem.demand.max()
    slots = cp.Variable(len(sets), integer=problem.integer)
    constraints: list[Any] = [slots >= 0, serves @ slots >= problem.demand / unit]
    program = cp.Problem(cp.Minimize(cp.sum(slots)), constraints)
    program.solve(cp.HIGHS, time_limit=goal.seconds_left, mip_rel_gap=0)
    if program.status != cp.OPTIMAL:
        return None
    used = np.asarray(slots.value).round() if problem.integer else unit * np.asarray(slots.value)
    schedule = {sets[at]: used.item(at) for at in np.flatnonzero(used > 0)}
    length = sum(schedule.values())
    return Solution(problem.allocation(schedule), -length, -length, length, {})
