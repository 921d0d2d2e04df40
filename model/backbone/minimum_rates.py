"""Whether the sources' minimum rates fit the links, and which links are at fault if not.

    minimise    z
    subject to  Σ_{j ∋ l} x_j ≤ z·c_l       multiplier p_l
                Σ_{j of s} x_j = min_s,  x_j ≥ 0

The multipliers are the proof: with q_s the price of a source's cheapest route, no allocation exists
if Σ min_s·q_s > Σ p_l·c_l. If the two are equal, a source with q_s > 0 gets just its minimum.
"""

from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import enumerate_some, quote
from ..arrays import Floats

if TYPE_CHECKING:
    from .multipath import MultipathProblem

ROUNDING = 1e-10
"""The part by which a minimum rate may be missed, so that rates which fit exactly do fit."""
_SECONDS = 15.0
"""With longer, larger programs are decided. One that is not is left to the method to try."""


def why_they_do_not_fit(problem: "MultipathProblem") -> str | None:
    sources, routes, capacity = problem.sources, problem.routes, problem.route_capacity
    sets, least = sources.sets, sources.min_rate
    width = routes.path_min(capacity)
    fullness = routes.link_sum(width * (least / sets.total(width))[sets.source]) / capacity
    if fullness.max() < 1 - ROUNDING:
        return None
    has_choice = np.any((least > 0) & (sets.counts > 1))
    price = _multipliers(problem) if has_choice else np.arange(routes.links) == fullness.argmax()
    if not price.any():
        return None
    cheapest, at_fault = sets.least(routes.path_sum(1.0 * price)), np.flatnonzero(price)
    need = least @ cheapest / (price[at_fault] @ capacity[at_fault])
    names = enumerate_some(quote(problem.links.names[link]) for link in at_fault)
    links = f"link {names}" if len(at_fault) == 1 else f"the links {names}"
    if need > 1 + ROUNDING:
        return f"the minimum rates do not fit: they need {need:.10g} times the capacity of {links}"
    starved = (cheapest > 0) & (least == 0) & sources.utilities.need_rate
    if need > 1 - ROUNDING and starved.any():
        name = quote(problem.populations["source"].name(int(starved.argmax())))
        return f"the minimum rates fill {links}, and the utility of {name} is minus infinity at 0"
    return None


def _multipliers(problem: "MultipathProblem") -> Floats:
    """The variables are the parts of each minimum rate on its routes, and then z."""
    from scipy import sparse  # These are slow to import.
    from scipy.optimize import linprog

    sources, capacity = problem.sources, problem.route_capacity
    least = sources.min_rate[sources.sets.source]
    used = np.flatnonzero(least)
    usage = sparse.diags_array(1 / capacity) @ problem.routes.matrix[used].T * least[used]
    _, owner = np.unique(sources.sets.source[used], return_inverse=True)
    shape = (owner.max() + 1, len(used) + 1)
    solved = linprog(
        np.append(np.zeros(len(used)), 1),
        A_ub=sparse.hstack([usage, sparse.csr_array(-np.ones((len(capacity), 1)))]),
        b_ub=np.zeros(len(capacity)),
        A_eq=sparse.csr_array((np.ones(len(used)), (owner, np.arange(len(used)))), shape=shape),
        b_eq=np.ones(shape[0]),
        options={"time_limit": _SECONDS},
    )
    if not solved.success:
        return np.zeros(len(capacity))
    return np.where(solved.ineqlin.marginals < -1e-9, -solved.ineqlin.marginals / capacity, 0)
