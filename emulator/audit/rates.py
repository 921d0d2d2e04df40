"""Notes on the rates that a closed gap has not pinned down.

A flow with the rate x, off by the fraction e, takes up about α·x·U'(x)·e²/2 of bound - objective.
So the gap itself vouches for flows that pay enough. The others are compared with the default
solver's rates. Linear utilities are left out, since their optimal rates need not be unique.
"""

import math
import time
from dataclasses import replace

import numpy as np

from ...common.errors import enumerate_some, quote
from ...model.arrays import Flags, Floats
from ...model.problem import Allocation, Conditions, Flows, Problem
from ...model.rate_error import rate_error
from ...oracles.solution import Goal, Solution
from ..protocols import Protocol
from ..result import Result
from ..settings import SolveSettings

_PINNED = 0.019
"""The error up to which a rate passes. It is of the larger rate, and so within 2% of either."""
_TRUSTED_RESIDUAL = 1e-3
"""It stands for an error of 1%, by the agents' own estimate."""
_LINEAR = 1e-3
"""The alpha below which a utility counts as linear."""
_MOST_VALUES, _MOST_SELLERS = 100_000, 1_000
"""In the allocation and in the problem. With more, the solve would be felt beside the run."""
_LEAST_SECONDS = 5.0
"""The solver has this long, or as long as the result took."""
_MOST_NAMES = 20


def with_notes_on_rates(
    result: Result,
    protocol: Protocol,
    problem: Problem,
    conditions: Conditions,
    residual: float = math.inf,
    tolerance: float = 0.0,
) -> Result:
    """`residual` is the largest that the default method's agents reported.

    A run that has lost someone is audited too, if the others' gap is within the `tolerance`.
    """
    # A residual does not see how far the smoothing between several bands has moved a rate.
    if protocol.pins_rates and problem.gains_a_user == 1 and residual <= _TRUSTED_RESIDUAL:
        return result
    finished = result.status == "converged" or (result.lost and (result.gap or 0) <= tolerance)
    if not finished or result.allocation is None or not _is_auditable(problem):
        return result
    allocation = problem.without_absent_rows(result.allocation, conditions)
    slack = abs((result.bound or 0.0) - (result.objective or 0.0))
    notes = _compare(protocol, problem.under(conditions), allocation, slack, result.seconds)
    return replace(result, notes=result.notes + notes)


def reference_notes(problem: Problem, solution: Solution) -> list[str]:
    """On the default solver's own result, which has nothing to be compared with."""
    flows = problem.flows
    if flows is None or not (solution.unpinned or _is_auditable(problem)):
        return []
    return _not_pinned_down(problem, flows, _unpinned(flows, solution))


def _is_auditable(problem: Problem) -> bool:
    values = sum(math.prod(quantity.shape) for quantity in problem.quantities.values())
    is_small = values <= _MOST_VALUES and sum(map(len, problem.supplies.values())) <= _MOST_SELLERS
    flows = problem.flows if is_small and problem.convex else None
    # A kink in an own utility can keep the solver busy for far longer than the run took.
    return flows is not None and not flows.utilities.has_own


def _compare(
    protocol: Protocol, problem: Problem, allocation: Allocation, slack: float, seconds: float
) -> list[str]:
    flows = problem.flows
    assert flows is not None
    rate = flows.rates(allocation)
    doubtful = _beyond_the_gap(flows, rate, slack)
    if not doubtful.any() or "default" not in protocol.oracles:
        return []
    goal = Goal(SolveSettings.of().tolerance, time.monotonic() + max(seconds, _LEAST_SECONDS))
    reference = protocol.oracle("default")(problem, goal)
    if reference is None or not goal.is_met(reference):
        return _not_pinned_down(problem, flows, doubtful)
    unknown = doubtful & _unpinned(flows, reference)
    error = rate_error(flows.utilities, rate, flows.rates(reference.allocation), flows.ceiling)
    notes = _not_pinned_down(problem, flows, unknown)
    if (off := doubtful & ~unknown & (error > _PINNED)).any():
        notes.append(
            f"the gap has closed, but the rate of {_names(problem, flows, off)} is off by 2% or "
            f"more (at worst {error[off].max():.0%}); a smaller --tolerance helps"
        )
    return notes


@np.errstate(all="ignore")
def _beyond_the_gap(flows: Flows, rate: Floats, slack: float) -> Flags:
    utilities = flows.utilities
    alpha, size = utilities.alpha_at(rate), np.abs(utilities.value(rate)).sum()
    taken_up = utilities.curvature(rate) * (_PINNED * rate) ** 2 / 2 / (1 + _PINNED) ** (alpha + 1)
    return ~(taken_up > max(slack, 1e-15 * size)) & ~(alpha < _LINEAR)


def _unpinned(flows: Flows, solution: Solution) -> Flags:
    if solution.unpinned is None:
        slack = solution.bound - solution.objective
        return _beyond_the_gap(flows, flows.rates(solution.allocation), slack)
    named = set(solution.unpinned)
    return np.array([member in named for member in flows.members], bool)


def _not_pinned_down(problem: Problem, flows: Flows, which: Flags) -> list[str]:
    if not which.any():
        return []
    names = _names(problem, flows, which)
    return [f"the rate of {names} is not pinned down: it adds too little to the total utility"]


def _names(problem: Problem, flows: Flows, which: Flags) -> str:
    populations, members = problem.populations, flows.members
    chosen = (members[at] for at in np.flatnonzero(which))
    return enumerate_some((quote(populations[role].name(row)) for role, row in chosen), _MOST_NAMES)
