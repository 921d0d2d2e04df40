"""The fast solver for a fading cell on a backbone: a sequence of linear programs.

Each pass replaces the sources' utilities by piecewise-linear ones, whose segments are shortest
around the last rates and have the slope U' of their midpoints. Time sharing solves the whole
problem with those, and its multipliers give the bound.
"""

from collections.abc import Iterator

import numpy as np

from ...model.backbone.problem import HybridProblem, WiredProblem
from ...model.backbone.time_sharing import TimeSharing
from ...model.network.piecewise_linear import PiecewiseLinear, breakpoints_around
from ...model.routes import Routes
from ..network.newton import solve_network
from ..solution import Goal, Solution, best_of
from .certificate import certify

_MOST_PASSES = 60
"""More passes close the gap of harder problems, and take longer to give up."""
_RESERVED = 0.1
"""The part of its last rate that a source keeps, so that a logarithm stays finite. A smaller part
lets rates fall faster, and makes the first segment steeper."""
_FIRST_ACCURACY, _TIGHTENING = 0.03, 0.2
"""Of each pass's column generation. Early accuracy is wasted on breakpoints that are still poor."""


@np.errstate(all="ignore")
def solve(problem: WiredProblem | HybridProblem, goal: Goal) -> Solution | None:
    if isinstance(problem, WiredProblem):
        return solve_network(problem, goal)
    sources, capacity = problem.wired.sources, problem.wired.links.capacity
    wired, reward = Routes(sources.paths, len(capacity)), problem.rewards.weight
    sharing = TimeSharing(problem.cell, Routes(problem.paths, len(capacity)), wired)

    def attempts() -> Iterator[Solution]:
        rate, widest = wired.fair_share(capacity), wired.path_min(capacity)
        for turn in range(_MOST_PASSES):
            least = _RESERVED * rate * (sources.utilities.alpha > 0)
            edges = np.clip(breakpoints_around(np.maximum(rate, 1e-9 * widest)), least, 2 * widest)
            slope = sources.utilities.marginal(np.maximum((edges[1:] + edges[:-1]) / 2, 1e-100))
            utility = PiecewiseLinear(slope, np.diff(edges, axis=0))
            accuracy = max(_FIRST_ACCURACY * _TIGHTENING**turn, 1e-10)
            mix = sharing.solve(reward, capacity - wired.link_sum(least), utility, accuracy)
            rate = least + mix.taken
            demand = np.append(rate, mix.rate)
            yield certify(problem, demand, mix.power, mix.link_price, mix.power_price)

    return best_of(attempts(), goal, aim=0.01 * goal.tolerance)
