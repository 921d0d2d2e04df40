"""The default solver for several routes, for bounds, and for many links.

It is the iteration of model/backbone/primal_dual.py in one process. A step is a few products with
the sparse routing matrix, and nothing is factored.
"""

from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.fitting import aims, rate_errors
from ...model.backbone.multipath import MultipathProblem
from ...model.backbone.primal_dual import Prices, Rates
from ..solution import Goal, Solution
from .multipath_certificate import Certificate

_STEPS_A_CERTIFICATE = 5
"""With more, less time goes to certificates, and more to steps that were not needed."""
_FEW_HOPS, _AIM, _REFINING_STEPS = 20_000, 1e-3, 1500
"""Up to this size, where steps are cheap, it goes on for at most so many, until the gap is this
part of the tolerance and the rates are exact."""
_EXACT, _PINNED = 1e-6, 1e-2
"""The error of a source's own conditions at which refining ends, and above which it is named."""
_PATIENCE = 3000
"""The least steps without progress after which it gives up. More solves harder problems."""


@np.errstate(all="ignore")
def solve(problem: MultipathProblem, goal: Goal) -> Solution | None:
    certificate, sources, routes = Certificate(problem), problem.sources, problem.routes
    refines = len(routes.hop_link) <= _FEW_HOPS and goal.start is None
    aim = goal.tolerance * (_AIM if refines else 1)
    errors, met_at, improved_at, to_beat = None, None, 0, np.inf
    iterates = enumerate(_iterates(problem, goal, aim), 1)
    while True:
        steps, (rates, prices, price) = next(iterates)
        if steps % _STEPS_A_CERTIFICATE and goal.seconds_left and steps > 1:
            continue
        certificate.enter_prices(price)
        if (kept := certificate.enter_rates(rates.rate, aim)) is not None and refines:
            errors = rate_errors(sources, routes, kept, price, certificate.usage(rates.rate))
        if certificate.gap < to_beat:
            improved_at, to_beat = steps, 0.9 * certificate.gap
        if certificate.gap <= goal.tolerance:
            met_at = met_at or steps
            exact = errors is None or (certificate.gap <= aim and errors.max(initial=0) <= _EXACT)
            if exact or steps - met_at >= _REFINING_STEPS:
                break
        if not goal.seconds_left or steps - improved_at > max(_PATIENCE, improved_at):
            break
    unpinned = None if errors is None else np.flatnonzero(errors > _PINNED).tolist()
    return certificate.solution(
        rounds=steps,
        restart=(rates, prices),
        unpinned=unpinned and [("source", row) for row in unpinned],
    )


def _iterates(
    problem: MultipathProblem, goal: Goal, aim: float
) -> Iterator[tuple[Rates, Prices, Floats]]:
    """Both sides after each step, and the prices that the rates answer."""
    sources, routes, capacity = problem.sources, problem.routes, problem.route_capacity
    width = sources.sets.total(routes.path_min(capacity))
    if goal.start and goal.start.restart:
        rates, prices = goal.start.restart[0].renewed(sources), goal.start.restart[1].renewed()
    else:
        crossing = np.maximum(routes.link_sum(np.ones(len(sources.paths))), 1)
        rates = Rates.opening(sources, routes, capacity / crossing)
        prices = Prices.opening(*rates.bids(), capacity)
    while True:
        price, path_price = prices.price, routes.path_sum(prices.price)
        bounds = aims(sources, path_price, width, aim)
        rates, loads = rates.step(path_price, routes.path_sum(prices.scales.size), *bounds)
        prices = prices.step(loads, capacity)
        yield rates, prices, price
