"""Which solver takes which problem."""

from collections.abc import Callable
from dataclasses import replace

from ...common.errors import InputError
from ...model.backbone.multipath import MultipathProblem, MultipathSources
from ...model.backbone.problem import HybridProblem, WiredProblem
from ..network.newton import solve_network
from ..solution import Goal, Solution
from . import primal_dual

_MOST_LINKS_FOR_NEWTON = 500
"""Newton's method factors a dense matrix of links by links. Up to here it is quick, and it pins
down rates that are many decades apart."""

_Backbone = WiredProblem | HybridProblem


def default(problem: _Backbone, goal: Goal) -> Solution | None:
    if isinstance(problem, HybridProblem):
        from .linear_program import solve  # HiGHS is slow to import.

        return solve(problem, goal)
    if isinstance(problem, MultipathProblem) or len(problem.links.names) > _MOST_LINKS_FOR_NEWTON:
        return _as_multipath(primal_dual.solve, problem, goal)
    return solve_network(problem, goal)


def cvxpy(problem: _Backbone, goal: Goal) -> Solution | None:
    from . import conic, multipath_references  # CVXPY is slow to import.

    if isinstance(problem, MultipathProblem):
        return multipath_references.by_cvxpy(problem, goal)
    return conic.solve(problem, goal)


def highs(problem: _Backbone, goal: Goal) -> Solution | None:
    from .multipath_references import by_highs

    if isinstance(problem, HybridProblem):
        raise InputError("--method highs: a linear program cannot hold a cell; use cvxpy")
    return _as_multipath(by_highs, problem, goal)


def _as_multipath(
    solve: Callable[[MultipathProblem, Goal], Solution | None], problem: WiredProblem, goal: Goal
) -> Solution | None:
    if isinstance(problem, MultipathProblem):
        return solve(problem, goal)
    found = solve(MultipathProblem(problem.links, MultipathSources.of(problem.sources)), goal)
    return found and replace(found, allocation={k: found.allocation[k] for k in problem.quantities})
