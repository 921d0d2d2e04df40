"""Which assignments to enumerate: all where they are few, and otherwise the likeliest.

At the relaxation's prices, the dual function bounds an assignment's utility by a constant plus
Σ_n Φ_{owner(n), n}. The likeliest assignments have the highest such bound. After them come the
neighbours of the best one found, for as long as one of those is better.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..channels.radio import Radio, Supply
from .assignment import Assignment
from .enumeration import Best, Enumeration
from .fixed_assignment import FixedAssignment

_MOST_ASSIGNMENTS = 4**7
"""Up to this many, all are enumerated. More make larger cells exact, and slow them."""
_SHORTLIST = 2048
"""How many are enumerated otherwise. More miss the optimum less often, and take longer."""
_MOST_SUBCARRIERS = 48
"""With more, one subcarrier matters so little that the local search is left to itself."""
_MOST_NODES = 40_000
"""Solved in a search of all assignments. A search of a list gets this over the number of
subcarriers. More finish harder searches, and take longer over those that they do not."""
_MOST_MOVES = 8
"""From one best neighbour to the next. More go further from a poor start."""


@np.errstate(all="ignore")
def best_shortlisted(enumeration: Enumeration, supply: Supply, start: Assignment) -> Assignment:
    """`start`, or better owners with their powers."""
    radio = enumeration.radio
    users, subcarriers = radio.snr.shape
    if subcarriers > _MOST_SUBCARRIERS:
        return start
    best, bound = Best(start.owner, start.rate, start.value), _bound(enumeration, start)
    level = np.where(supply.full_power > 0, supply.full_power + 1 / radio.snr, 0)
    surplus = level * supply.full_rate / radio.rate_per_nat - supply.full_power
    if users**subcarriers <= _MOST_ASSIGNMENTS:
        best = enumeration.best_of(_likeliest(surplus, _MOST_ASSIGNMENTS), best, _MOST_NODES, bound)
    else:
        nodes = _MOST_NODES // subcarriers
        best = enumeration.best_of(_likeliest(surplus, _SHORTLIST), best, nodes, bound)
        for _ in range(_MOST_MOVES):
            before, neighbours = best.value, _neighbours(best.owner, users)
            best = enumeration.best_of(neighbours, best, nodes, bound)
            if best.value <= before + 1e-9 * abs(before):
                break
    (power,) = FixedAssignment(radio, best.owner[None]).power(best.rate[None])
    return replace(start, owner=best.owner, power=power, rate=best.rate, value=best.value)


def _likeliest(surplus: Floats, count: int) -> Ints:
    """The assignments with the most surplus, in order."""
    owners, total = np.zeros((1, 0), np.intp), np.zeros(1)
    for column in surplus.T:
        totals = (total[:, None] + column).ravel()
        kept = np.argsort(-totals, kind="stable")[:count]
        earlier, owner = np.divmod(kept, len(column))
        owners, total = np.column_stack([owners[earlier], owner]), totals[kept]
    return owners


def _neighbours(owner: Ints, users: int) -> Ints:
    """It, and all that differ by a move of one subcarrier, a swap, or all that one user holds."""
    each = np.eye(len(owner), dtype=bool)
    groups = np.vstack([each, owner == np.unique(owner)[:, None]])
    moved = np.where(groups, np.arange(users)[:, None, None], owner).reshape(-1, len(owner))
    first, second = np.nonzero(owner[:, None] < owner)
    swapped = np.where(
        each[first], owner[second, None], np.where(each[second], owner[first, None], owner)
    )
    return np.vstack([owner, moved[(moved != owner).any(axis=1)], swapped])


def _bound(enumeration: Enumeration, start: Assignment) -> float:
    """The most utility, were each user to have its own copy of every subcarrier.

    Where the rate limit is all that binds, assignments tie at this value. With video users no cut
    shows that, and the ranges of each assignment would be split in turn.
    """
    radio = enumeration.radio
    if enumeration.utilities.concave or enumeration.rate_limit >= radio.ceiling().sum():
        return np.inf
    users, subcarriers = radio.snr.shape
    owner = np.arange(users).repeat(subcarriers)
    copies = Radio(np.tile(radio.snr, users), radio.bandwidth, radio.power)
    known = Best(owner, start.rate, start.value)
    best = replace(enumeration, radio=copies).best_of(owner[None], known, _MOST_NODES // len(owner))
    return best.value if best.proven else np.inf
