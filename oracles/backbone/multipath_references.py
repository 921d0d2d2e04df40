"""Independent references for sources with several routes: a conic and a linear program.

Both have a variable for each route, and the links' multipliers are the prices of the bound.
"""

import numpy as np
from scipy import sparse

from ...common.errors import InputError
from ...model.arrays import Floats
from ...model.backbone.multipath import MultipathProblem
from ..solution import Goal, Solution
from .multipath_certificate import Certificate

_MARGINS = (0.0, 1e-9, 1e-7)
"""By which the minimum rates are raised in turn, until a solver's own error leaves them met."""


@np.errstate(all="ignore")
def by_cvxpy(problem: MultipathProblem, goal: Goal) -> Solution | None:
    import cvxpy as cp  # It is slow to import, and HiGHS does without it.

    from ..conic_program import Program, attempts

    sources, certificate = problem.sources, Certificate(problem)
    sets, margins = sources.sets, iter(_MARGINS)
    capped = np.flatnonzero(np.isfinite(sources.max_rate))
    floored = np.flatnonzero(sources.min_rate)

    def attempt(unit: Floats, step_fraction: float) -> tuple[None, Floats] | None:
        margin = next(margins, _MARGINS[-1]) if certificate.rate is None else _MARGINS[1]
        program, part = (
            Program(problem.utilities, unit),
            cp.Variable(len(sources.paths), nonneg=True),
        )
        program.require(_sums(problem) @ part == program.scaled)
        price = program.require(_usage(problem, unit) @ part <= 1)
        if capped.size:
            most = sources.max_rate * (1 + margin)
            program.require(program.scaled[capped] <= (most / unit)[capped])
        if floored.size:
            least = sources.min_rate * (1 + margin)
            program.require(program.scaled[floored] >= (least / unit)[floored])
        if not program.solve(goal, step_fraction):
            return None
        certificate.enter_rates(np.maximum(np.asarray(part.value), 0) * unit[sets.source])
        certificate.enter_prices(price() / problem.route_capacity)
        return None, program.rate

    for _ in attempts(attempt, _units(problem)):
        if certificate.gap <= 0.1 * goal.tolerance or not goal.seconds_left:
            break
    return certificate.solution()


@np.errstate(all="ignore")
def by_highs(problem: MultipathProblem, goal: Goal) -> Solution | None:
    from scipy.optimize import linprog  # It is slow to import.

    sources, utilities, certificate = problem.sources, problem.utilities, Certificate(problem)
    if utilities.alpha.any():
        raise InputError("--method highs: a linear program needs linear utilities; use cvxpy")
    unit, sums = _units(problem), _sums(problem)
    capped, floored = np.isfinite(sources.max_rate), sources.min_rate > 0
    weight = (utilities.weight * unit)[sources.sets.source]
    for margin in _MARGINS:
        least, most = (
            bound * (1 + margin) / unit for bound in (sources.min_rate, sources.max_rate)
        )
        solved = linprog(
            -weight / weight.mean(),
            A_ub=sparse.vstack([_usage(problem, unit), sums[capped], -sums[floored]]),
            b_ub=np.concatenate([np.ones(problem.routes.links), most[capped], -least[floored]]),
            options={"time_limit": goal.seconds_left},
        )
        if solved.success:
            price = np.maximum(-solved.ineqlin.marginals[: problem.routes.links], 0) * weight.mean()
            certificate.enter_rates(np.maximum(solved.x, 0) * unit[sources.sets.source])
            certificate.enter_prices(price / problem.route_capacity)
        if certificate.rate is not None or not solved.success:
            break
    return certificate.solution()


def _units(problem: MultipathProblem) -> Floats:
    """A guess of each source's rate."""
    sources = problem.sources
    share = sources.sets.total(problem.routes.fair_share(problem.route_capacity))
    return np.where(sources.max_rate > 0, np.clip(share, sources.min_rate, sources.max_rate), share)


def _sums(problem: MultipathProblem) -> sparse.csr_array:
    """Sources by routes."""
    source = problem.sources.sets.source
    return sparse.csr_array((np.ones(len(source)), (source, np.arange(len(source)))))


def _usage(problem: MultipathProblem, unit: Floats) -> sparse.csr_array:
    """Links by routes: the part of the link that a unit of the route's source takes."""
    by_link = sparse.diags_array(1 / problem.route_capacity)
    by_route = sparse.diags_array(unit[problem.sources.sets.source])
    return sparse.csr_array(by_link @ problem.routes.matrix.T @ by_route)
