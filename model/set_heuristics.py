"""Fu, Liew and Huang's greedy ways to feasible sets."""

import numpy as np

from .airspace import Airspace, Members
from .arrays import Floats
from .perron import least_powers

_AS_GOOD_AS_INFINITE = 1e30


def increasing_demand_greedy(airspace: Airspace, demand: Floats) -> list[Members]:
    """Their Algorithm 1, IDGS: finish the lightest link, beside the heaviest that fit."""
    left, sets = demand.copy(), []
    while (waiting := np.flatnonzero(left > 0)).size:
        lightest, *others = waiting[np.argsort(left[waiting], kind="stable")]
        sets.append(airspace.extended((int(lightest),), np.array(others[::-1], np.intp)))
        left[list(sets[-1])] -= left[lightest]
    return sets


def combined_sum_removal(airspace: Airspace, price: Floats) -> Members:
    """Their Fig. 3, CSCR: drop the link that interferes or suffers most, until the rest fit."""
    links = np.flatnonzero(price > 0)
    relative = airspace.coupling * airspace.max_power[:, None] / airspace.max_power
    relative = np.where(airspace.clash, _AS_GOOD_AS_INFINITE, relative)
    while len(links) and airspace.least_powers(tuple(links.tolist())) is None:
        both, power = np.ix_(links, links), None
        if not airspace.clash[both].any():
            power = least_powers(airspace.gain[both], airspace.sinr[links], airspace.noise[links])
        if power is None:
            blame = np.maximum(relative[both].sum(axis=0), relative[both].sum(axis=1))
        else:
            blame = power - airspace.max_power[links]
        links = np.delete(links, blame.argmax())
    dearest_first = np.argsort(-price, kind="stable")
    return airspace.extended(tuple(links.tolist()), dearest_first[: np.count_nonzero(price >= 0)])
