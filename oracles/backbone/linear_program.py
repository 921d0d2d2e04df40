"""The fast solver for a fading cell on a backbone: a sequence of linear programs.

Each pass replaces the sources' utilities by piecewise-linear ones, whose segments are shortest
around the last rates and have the slope U' of their midpoints. Time sharing solves the whole
problem with those, and its multipliers give the bound.

A linear program cannot weigh slopes that are many decades from the cell's rewards. So a source
that outbids the cell by far keeps the rate that it would have without the cell, and at the end
Newton's method shares out between the sources whatever capacity the cell leaves.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.problem import HybridProblem
from ...model.backbone.time_sharing import TimeSharing
from ...model.network.path_following import refine
from ...model.network.piecewise_linear import PiecewiseLinear, breakpoints_around
from ...model.network.smoothed_dual import Clearing, SmoothedDual
from ...model.problem import Member
from ...model.routes import Routes
from ..solution import Goal, Solution, best_of
from .certificate import certify

_MOST_PASSES = 60
"""More passes close the gap of harder problems, and take longer to give up."""
_RESERVED = 0.1
"""The part of its last rate that a source keeps, so that a logarithm stays finite. A smaller part
lets rates fall faster, and makes the first segment steeper."""
_FIRST_ACCURACY, _TIGHTENING = 0.03, 0.2
"""Of each pass's column generation. Early accuracy is wasted on breakpoints that are still poor."""
_OUTBIDS = 1e6
"""The marginal utility, over the best reward, above which the cell no longer moves a source. A
larger one is more exact, and strains the linear program."""
_UNSEEN = 1e-8
"""The same ratio, below which the linear program cannot see a source."""
_AT_REST = 1e-5
"""Of the cell's accuracy, and of the relative change in a pass of the capacity that it leaves. A
smaller one pins the rates down further, and adds passes."""
_PATIENCE = 25
"""Passes after which a closed gap is enough, though the cell has not come to rest."""
_LEAST_ROOM = 1e-12
"""The part of a link that the sources have, even if the cell fills it."""


@np.errstate(all="ignore")
def solve(problem: HybridProblem, goal: Goal) -> Solution | None:
    return best_of(_attempts(problem, goal), goal, aim=0.01 * goal.tolerance)


def _attempts(problem: HybridProblem, goal: Goal) -> Iterator[Solution]:
    sources, capacity = problem.wired.sources, problem.wired.links.capacity
    wired, users = Routes(sources.paths, len(capacity)), Routes(problem.paths, len(capacity))
    sharing, reward = TimeSharing(problem.cell, users, wired), problem.rewards.weight
    rate, widest, left = wired.fair_share(capacity), wired.path_min(capacity), capacity
    fixed, high_price = _outbidding(problem, rate)
    for turn in range(_MOST_PASSES):
        least = np.where(fixed > 0, fixed, _RESERVED * rate * (sources.utilities.alpha > 0))
        edges = np.clip(breakpoints_around(np.maximum(rate, 1e-9 * widest)), least, 2 * widest)
        slope = sources.utilities.marginal(np.maximum((edges[1:] + edges[:-1]) / 2, 1e-100))
        utility = PiecewiseLinear(slope * (fixed == 0), np.diff(edges, axis=0) * (fixed == 0))
        accuracy = max(_FIRST_ACCURACY * _TIGHTENING**turn, 1e-10)
        mix = sharing.solve(reward, capacity - wired.link_sum(least), utility, accuracy)
        rate, last_left = least + mix.taken, left
        left = np.maximum(capacity - users.link_sum(mix.rate), _LEAST_ROOM * capacity)
        moved = np.abs(left - last_left) > _AT_REST * left + 1e-9 * capacity
        at_rest = accuracy <= _AT_REST and not moved.any()
        if not (at_rest or turn >= _PATIENCE or not goal.seconds_left):
            continue
        clearing = _sources_alone(problem, left)
        demand = np.append(clearing.demand if clearing else rate, mix.rate)
        unpinned = None
        if at_rest and (clearing or not sources.paths):
            unpinned = _unseen(problem, users.link_sum(mix.rate), clearing) if clearing else []
        for price in (mix.link_price, np.where(high_price > 0, high_price, mix.link_price)):
            solution = certify(problem, demand, mix.power, price, mix.power_price)
            yield replace(solution, unpinned=unpinned)


def _sources_alone(problem: HybridProblem, capacity: Floats) -> Clearing | None:
    sources = problem.wired.sources
    if not sources.paths:
        return None
    stages = refine(SmoothedDual(sources.utilities, sources.paths, capacity, []))
    return next((clearing for clearing in stages if clearing.refined), None)


def _outbidding(problem: HybridProblem, fair_rate: Floats) -> tuple[Floats, Floats]:
    """The rates that the cell cannot move, and the prices that it barely can. Others are 0."""
    marginal, capacity = problem.wired.utilities.marginal, problem.wired.links.capacity
    high = _OUTBIDS * problem.rewards.weight.max(initial=0)
    alone = _sources_alone(problem, capacity) if np.any(marginal(fair_rate) > high) else None
    if alone is None:
        return np.zeros_like(fair_rate), np.zeros_like(capacity)
    rate, price = alone.demand, alone.link_price
    return rate * (marginal(rate) > high), price * (price > high / np.sqrt(_OUTBIDS))


def _unseen(problem: HybridProblem, cell_load: Floats, clearing: Clearing) -> list[Member]:
    """The sources whose rates hang on a choice of the cell's that was made without seeing them."""
    routes, price = problem.wired.routes, np.append(clearing.link_price, 0)
    path_price = routes.path_sum(price)
    in_common = routes.path_sum(price * np.append(cell_load > 0, 0)) > 1e-3 * path_price
    unseen = path_price < _UNSEEN * problem.rewards.weight.max(initial=0)
    return [("source", row) for row in np.flatnonzero(in_common & unseen).tolist()]
