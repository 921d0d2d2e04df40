"""The default solver where choices must be whole.

It solves the convex relaxation, which gives the bound, and each cell rounds within the rate that
its route carries for it. On a backbone that is not enough: a cell may hold room for part of a video
user, or leave some unused. So, while the gap is open:

    keep the owners of the subcarriers, and clear the whole network again           `_repriced`
    for each likely change in who is admitted                                       `_admissions`
        clear the network with just those video users, and shared subcarriers       `_ascend`
        if that beats the best so far, round it and reprice it

A clearing needs concave utilities. So an admitted user's sigmoid is replaced by the α-fair utility
with the same slope and curvature at its present rate, again and again until that rate is steady.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.network.path_following import clear
from ...model.network.problem import NetworkProblem
from ...model.network.smoothed_dual import Clearing
from ...model.ofdm.rounding import NEGLIGIBLE_RATE
from ...model.problem import Conditions
from ...model.utilities.family import Utilities
from ..network.newton import solve_network
from ..network.relaxation import Relaxation
from ..solution import Goal, Solution, best_of

_MOST_ADMISSIONS = 16
"""Sets of video users that are tried. More miss the best less often, and take longer."""
_USERS_TRIED = 6
"""Of those to admit, and of those to drop. More widen the choice of the next set."""
_MOST_FITS = 12
"""In one ascent. More come nearer to a rate below an inflection, which is approached slowly."""
_STEADY = 0.01
"""The relative change in a rate at which an ascent ends. The utility is off by about its square."""
_CONVEX_ALPHA = 0.2
"""Of a fit below the inflection. A smaller one takes longer steps, and is harder to clear."""
_ROUGH = 1e-4
"""The temperature at which a set of users is judged. A lower one is fairer, and slower."""


@np.errstate(all="ignore")
def solve(problem: NetworkProblem, goal: Goal) -> Solution | None:
    relaxation, accuracy = Relaxation(problem), 0.01 * goal.tolerance
    if problem.convex or not len(relaxation.flows):
        return solve_network(problem, goal)
    clearing = clear(relaxation.dual, accuracy)
    grants = relaxation.grants(clearing, accuracy) if clearing else ()
    best = best_of([relaxation.certified(clearing, grants)], goal)
    if best and clearing and any(cell.path for cell in problem.wireless.cells):
        best = _search(problem, best, relaxation.flow_price(clearing), goal)
    return best and replace(best, settled=True)


def _search(problem: NetworkProblem, first: Solution, price: Floats, goal: Goal) -> Solution:
    """`first` has the bound, and `price` is each flow's at that bound."""
    utilities, accuracy = problem.utilities, 0.01 * goal.tolerance

    def better(best: Solution, other: Solution) -> Solution:
        found = max(best, _repriced(problem, other, accuracy), key=lambda s: s.objective)
        return replace(found, bound=first.bound, prices=first.prices)

    best = first if goal.is_met(first) else better(first, first)
    tried: set[bytes] = set()
    while len(tried) < _MOST_ADMISSIONS and goal.seconds_left and not goal.is_met(best):
        untried = (a for a in _admissions(problem, best, price) if a.tobytes() not in tried)
        if (admitted := next(untried, None)) is None:
            break
        tried.add(admitted.tobytes())
        everywhere = np.ones(problem.quantities["power"].shape, bool)
        relaxation, clearing = _ascend(
            problem, everywhere, admitted * utilities.tangent_rate, _ROUGH
        )
        if clearing and utilities.value(relaxation.demand(clearing)).sum() > best.objective:
            best = better(
                best, relaxation.certified(clearing, relaxation.grants(clearing, accuracy))
            )
    return best


def _admissions(problem: NetworkProblem, best: Solution, price: Floats) -> Iterator[Flags]:
    """The video users of `best` with one more, one fewer or one replaced, and themselves.

    They come in the order of the surplus that they forgo at these prices, while the gap allows it.
    """
    utilities, routes = problem.utilities, problem.routes
    ceiling = np.minimum(routes.path_min(problem.route_capacity), utilities.tangent_rate)
    for cell in problem.wireless.cells:
        own = len(problem.sources.paths) + cell.users
        ceiling[own] = np.minimum(ceiling[own], cell.radio.ceiling())
    video, admitted = np.flatnonzero(ceiling > 0), (ceiling > 0) & (_rates(best) > 0)
    if_dropped = np.where(ceiling > 0, utilities.surplus(price, np.inf + ceiling), 0)
    # A user whom the prices keep out loses least at its tangent rate, or at a small one.
    losses = [np.maximum(price * x - utilities.value(x), 0) for x in (ceiling, ceiling / 4)]
    if_admitted = np.where((ceiling > 0) & (if_dropped == 0), np.minimum(*losses), 0)
    ranked = video[np.argsort(np.where(admitted, if_dropped, if_admitted)[video], kind="stable")]
    leavers, joiners = ranked[admitted[ranked]], ranked[~admitted[ranked]]
    changes = product([-1, *leavers[:_USERS_TRIED]], [-1, *joiners[:_USERS_TRIED]])
    sets = np.array([admitted ^ np.isin(np.arange(len(price)), change) for change in changes])
    forgone = np.where(sets, if_admitted, if_dropped).sum(axis=1)
    order = np.argsort(forgone, kind="stable")
    yield from sets[order[forgone[order] < best.bound - best.objective]]


def _repriced(problem: NetworkProblem, whole: Solution, accuracy: float) -> Solution:
    """The best rates of all flows for the same owners, or `whole` if those are no better."""
    power = whole.allocation["power"]
    allowed = np.ones(power.shape, bool)
    for cell in problem.wireless.cells:
        if not cell.sharing and len(users := cell.users):
            # An unused subcarrier goes to whose water level comes nearest to it.
            level = np.where(power[users] > 0, power[users] + 1 / cell.radio.snr, 0).max(axis=1)
            nearness = np.where(power[users] > 0, np.inf, level[:, None] * cell.radio.snr)
            allowed[users] = np.arange(len(users))[:, None] == nearness.argmax(axis=0)
    relaxation, clearing = _ascend(problem, allowed, _rates(whole), accuracy)
    if clearing is None:
        return whole
    found = relaxation.certified(clearing, relaxation.unrounded_grants(clearing))
    return max(whole, found, key=lambda solution: solution.objective)


def _ascend(
    problem: NetworkProblem, allowed: Flags, rate: Floats, temperature: float
) -> tuple[Relaxation, Clearing | None]:
    """A local optimum near `rate`, where each user has only the subcarriers allowed to it."""
    utilities, wired = problem.utilities, len(problem.sources.paths)
    least, clearing, fits = NEGLIGIBLE_RATE * utilities.inflection, None, 0
    while True:
        gains = allowed & (rate >= least)[wired:, None]
        restricted = problem.under(Conditions(fading=gains.astype(float)))
        relaxation = Relaxation(restricted, _fitted(utilities, rate))
        if not len(relaxation.flows):
            return relaxation, None
        alike = clearing and len(clearing.demand) == len(relaxation.flows)
        clearing = clear(relaxation.dual, temperature, clearing if alike else None)
        before, rate, fits = rate, relaxation.demand(clearing), fits + 1
        moved = utilities.sigmoid & (before >= least) & (np.abs(rate - before) > _STEADY * before)
        if not clearing or not moved.any() or fits == _MOST_FITS:
            return relaxation, clearing


def _fitted(utilities: Utilities, rate: Floats) -> Utilities:
    """Each sigmoid as an α-fair utility."""
    slope, video = utilities.marginal(rate), utilities.sigmoid
    alpha = np.fmax(utilities.curvature(rate) * rate / slope, _CONVEX_ALPHA)
    return replace(
        utilities,
        weight=np.where(video, slope * rate**alpha, utilities.weight),
        alpha=np.where(video, alpha, utilities.alpha),
        shift=np.zeros(len(rate)),
    )


def _rates(solution: Solution) -> Floats:
    return np.append(solution.allocation["source_rate"], solution.allocation["rate"])
