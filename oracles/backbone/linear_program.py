"""The fast solver for a fading cell on a backbone: one linear program, refined in turns.

Greedy allocations are added until none gains, and each source's utility is a staircase that is
laid anew around its last rate.
"""

from collections.abc import Iterator

import numpy as np

from ...model.backbone.problem import HybridProblem
from ...model.backbone.time_sharing import TimeSharing
from ...model.network.piecewise_linear import PiecewiseLinear, breakpoints_around
from ...model.network.problem import NetworkProblem
from ...model.routes import Routes
from ..network.newton import solve_network
from ..solution import Goal, Solution, best_of
from .certificate import prove_hybrid

_MOST_TURNS = 60


@np.errstate(all="ignore")
def solve(problem: NetworkProblem | HybridProblem, goal: Goal) -> Solution | None:
    if isinstance(problem, NetworkProblem):
        return solve_network(problem, goal)
    sources, capacity = problem.wired.sources, problem.wired.links.capacity
    wired = Routes(sources.paths, len(capacity))
    sharing = TimeSharing(problem.cell, Routes(problem.paths, len(capacity)), wired)

    def attempts() -> Iterator[Solution]:
        rate, widest = wired.fair_share(capacity), wired.path_min(capacity)
        for turn in range(_MOST_TURNS):
            # Some rate is set aside, so that a logarithm stays finite.
            least = 0.1 * rate * (sources.utilities.alpha > 0)
            edges = np.clip(breakpoints_around(np.maximum(rate, 1e-9 * widest)), least, 2 * widest)
            worth = sources.utilities.marginal(np.maximum((edges[1:] + edges[:-1]) / 2, 1e-100))
            stairs, left = (
                PiecewiseLinear(worth, np.diff(edges, axis=0)),
                capacity - wired.link_sum(least),
            )
            mix = sharing.solve(problem.rewards.weight, left, stairs, max(0.03 * 0.2**turn, 1e-10))
            rate = least + mix.taken
            claim = np.append(rate, mix.rate)
            yield prove_hybrid(problem, claim, mix.power, mix.link_price, mix.power_price)

    return best_of(attempts(), goal, aim=0.01 * goal.tolerance)
