"""Branch and bound for whole subcarriers and video users. It is for tiny cases.

A branch gives a subcarrier to one user or denies it, or splits a video user's range of rates. Each
node is a conic program, so the search shares no numerics with the agents.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.network.problem import NetworkProblem
from ...model.problem import Conditions
from ..network.conic import Relaxed, relax
from ..ranges import Ranges
from ..solution import Goal, Solution


@dataclass(frozen=True)
class _Node:
    allowed: Flags
    """Users by subcarriers."""
    ranges: Ranges


def search(problem: NetworkProblem, goal: Goal) -> Solution | None:
    return _search(problem, goal, first_will_do=False)


def round_once(problem: NetworkProblem, goal: Goal) -> Solution | None:
    """The relaxation's bound, and the best powers for its nearest whole choices."""
    best = _search(problem, goal, first_will_do=True)
    return best and replace(best, settled=not problem.convex)


@np.errstate(all="ignore")
def _search(problem: NetworkProblem, goal: Goal, *, first_will_do: bool) -> Solution | None:
    shape = (len(problem.wireless.utilities), problem.wireless.subcarriers)
    root = _Node(np.ones(shape, bool), Ranges.open(len(problem.utilities)))
    if (relaxed := _relax(problem, root, goal)) is None:
        return None
    best = first = relaxed.solution
    if not problem.convex and (dive := _relax(problem, _nearest(problem, root, relaxed), goal)):
        best = max(best, dive.solution, key=lambda solution: solution.objective)
    order, closed = count(), -np.inf
    frontier = [(-first.bound, next(order), root, relaxed)]
    while frontier and goal.seconds_left and not (first_will_do and best.objective > -np.inf):
        if -frontier[0][0] - best.objective <= 0.5 * goal.tolerance * best.payment:
            break
        parent, _, node, relaxed = heapq.heappop(frontier)
        children = list(_branches(problem, node, relaxed))
        closed = closed if children else max(closed, -parent)
        for child in children:
            if _restricted(problem, child).infeasibility():
                continue
            if (outcome := _relax(problem, child, goal)) is None:
                closed = max(closed, -parent)
                continue
            best = max(best, outcome.solution, key=lambda solution: solution.objective)
            bound = min(outcome.solution.bound, -parent)
            heapq.heappush(frontier, (-bound, next(order), child, outcome))
    bound = max(closed, best.objective, -frontier[0][0] if frontier else -np.inf)
    return replace(best, bound=bound, prices=first.prices) if best.objective > -np.inf else None


def _restricted(problem: NetworkProblem, node: _Node) -> NetworkProblem:
    return problem.under(Conditions(fading=node.allowed.astype(float)))


def _relax(problem: NetworkProblem, node: _Node, goal: Goal) -> Relaxed | None:
    restricted = _restricted(problem, node)
    return None if restricted.infeasibility() else relax(restricted, goal, node.ranges)


def _made(problem: NetworkProblem, node: _Node, relaxed: Relaxed) -> Iterator[tuple]:
    """For each cell of whole subcarriers, its users and the rate that each makes on each."""
    for cell in problem.wireless.cells:
        if not cell.sharing and len(users := cell.users):
            share, snr = relaxed.share[users], cell.radio.snr * node.allowed[users]
            nats = share * np.log1p(snr * relaxed.power[users] / np.maximum(share, 1e-300))
            yield users, cell.radio.rate_per_nat * nats


def _nearest(problem: NetworkProblem, node: _Node, relaxed: Relaxed) -> _Node:
    utilities, allowed = problem.utilities, node.allowed.copy()
    admitted = relaxed.rate >= utilities.tangent_rate / 2
    for users, made in _made(problem, node, relaxed):
        made[~admitted[len(problem.sources.paths) + users]] = -1
        allowed[users] = np.arange(len(users))[:, None] == made.argmax(axis=0)
    inflection = utilities.inflection
    return _Node(allowed, Ranges(inflection * admitted, np.where(admitted, np.inf, inflection)))


def _branches(problem: NetworkProblem, node: _Node, relaxed: Relaxed) -> Iterator[_Node]:
    """Split where the relaxation overstates the utility most."""
    utilities, rate, wired = problem.utilities, relaxed.rate, len(problem.sources.paths)
    knee, slope = node.ranges.chords(utilities)
    low, high = node.ranges.low, node.ranges.high
    line = utilities.value(knee) - slope * (knee - rate)
    overstated = np.where(utilities.sigmoid & (rate < knee), line - utilities.value(rate), 0)
    worth: Floats = np.nan_to_num(utilities.marginal(np.maximum(rate, utilities.tangent_rate)))
    most, split = max(overstated.max(), 0), None
    for users, made in _made(problem, node, relaxed):
        made *= worth[wired + users, None]
        shared = made.sum(axis=0) - made.max(axis=0)
        if shared.max() > most:
            most, subcarrier = shared.max(), shared.argmax()
            split = users, users[made[:, subcarrier].argmax()], subcarrier
    if split is not None:
        users, user, subcarrier = split
        given, denied = node.allowed.copy(), node.allowed.copy()
        given[users, subcarrier], denied[user, subcarrier] = users == user, False
        yield from (replace(node, allowed=given), replace(node, allowed=denied))
    elif most > 0:
        flow = np.arange(len(rate)) == overstated.argmax()
        middle = np.clip(rate, 0.8 * low + 0.2 * high, 0.2 * low + 0.8 * high)
        cut = np.where(np.isinf(high), utilities.inflection, middle)
        yield replace(node, ranges=Ranges(low, np.where(flow, cut, high)))
        yield replace(node, ranges=Ranges(np.where(flow, cut, low), high))
