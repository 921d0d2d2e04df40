"""Branch and bound for whole subcarriers and video users. It is for tiny cases.

A node says which users may have each subcarrier, and gives each video user a range of rates. Its
bound is that of its convex relaxation, a conic program, which shares no numerics with the agents.

    take the open node with the highest bound, until that is within the tolerance of the best found
    branch where its relaxation overstates the utility most:
        give a shared subcarrier to its main user, or deny it to that user
        or split a video user's range of rates
    relax each child, round its solution, and keep the best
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


def round_once(problem: NetworkProblem, goal: Goal) -> Solution | None:
    """The relaxation's bound, and the best powers for its nearest whole choices."""
    best = search(problem, goal, first_feasible=True)
    return best and replace(best, settled=not problem.convex)


@np.errstate(all="ignore")
def search(problem: NetworkProblem, goal: Goal, *, first_feasible: bool = False) -> Solution | None:
    shape = (len(problem.wireless.utilities), problem.wireless.subcarriers)
    root = _Node(np.ones(shape, bool), Ranges.open(len(problem.utilities)))
    if (relaxed := _relax(problem, root, goal)) is None:
        return None
    best = first = relaxed.solution
    if not problem.convex and (dive := _relax(problem, _nearest(problem, root, relaxed), goal)):
        best = max(best, dive.solution, key=lambda solution: solution.objective)
    order, leaf_bound = count(), -np.inf
    frontier = [(-first.bound, next(order), root, relaxed)]
    while frontier and goal.seconds_left and not (first_feasible and best.objective > -np.inf):
        if -frontier[0][0] - best.objective <= 0.5 * goal.tolerance * best.payment:
            break
        parent, _, node, relaxed = heapq.heappop(frontier)
        children = list(_branches(problem, node, relaxed))
        leaf_bound = leaf_bound if children else max(leaf_bound, -parent)
        for child in children:
            if _restricted(problem, child).infeasibility():
                continue
            if (outcome := _relax(problem, child, goal)) is None:
                leaf_bound = max(leaf_bound, -parent)
                continue
            best = max(best, outcome.solution, key=lambda solution: solution.objective)
            bound = min(outcome.solution.bound, -parent)
            heapq.heappush(frontier, (-bound, next(order), child, outcome))
    bound = max(leaf_bound, best.objective, -frontier[0][0] if frontier else -np.inf)
    return replace(best, bound=bound, prices=first.prices) if best.objective > -np.inf else None


def _restricted(problem: NetworkProblem, node: _Node) -> NetworkProblem:
    """A user has no gain on a subcarrier that it is denied."""
    return problem.under(Conditions(fading=node.allowed.astype(float)))


def _relax(problem: NetworkProblem, node: _Node, goal: Goal) -> Relaxed | None:
    restricted = _restricted(problem, node)
    return None if restricted.infeasibility() else relax(restricted, goal, node.ranges)


def _subcarrier_rates(problem: NetworkProblem, node: _Node, relaxed: Relaxed) -> Iterator[tuple]:
    """For each cell of whole subcarriers, its users and each user's rate on each subcarrier."""
    for cell in problem.wireless.cells:
        if not cell.sharing and len(users := cell.users):
            share, snr = relaxed.share[users], cell.radio.snr * node.allowed[users]
            nats = share * np.log1p(snr * relaxed.power[users] / np.maximum(share, 1e-300))
            yield users, cell.radio.rate_per_nat * nats


def _nearest(problem: NetworkProblem, node: _Node, relaxed: Relaxed) -> _Node:
    utilities, allowed = problem.utilities, node.allowed.copy()
    admitted = relaxed.rate >= utilities.tangent_rate / 2
    for users, rates in _subcarrier_rates(problem, node, relaxed):
        rates[~admitted[len(problem.sources.paths) + users]] = -1
        allowed[users] = np.arange(len(users))[:, None] == rates.argmax(axis=0)
    inflection = utilities.inflection
    return _Node(allowed, Ranges(inflection * admitted, np.where(admitted, np.inf, inflection)))


def _branches(problem: NetworkProblem, node: _Node, relaxed: Relaxed) -> Iterator[_Node]:
    """Split where the relaxation overstates the utility most."""
    utilities, rate, wired = problem.utilities, relaxed.rate, len(problem.sources.paths)
    knee, slope = node.ranges.chords(utilities)
    low, high = node.ranges.low, node.ranges.high
    line = utilities.value(knee) - slope * (knee - rate)
    overstated = np.where(utilities.sigmoid & (rate < knee), line - utilities.value(rate), 0)
    marginal: Floats = np.nan_to_num(utilities.marginal(np.maximum(rate, utilities.tangent_rate)))
    most, split = max(overstated.max(), 0), None
    for users, rates in _subcarrier_rates(problem, node, relaxed):
        rates *= marginal[wired + users, None]
        shared = rates.sum(axis=0) - rates.max(axis=0)
        if shared.max() > most:
            most, subcarrier = shared.max(), shared.argmax()
            split = users, users[rates[:, subcarrier].argmax()], subcarrier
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
