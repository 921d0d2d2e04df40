"""The tree of feasible sets that the default's search walks, grown thousands of nodes at a time.

Siblings differ only in their last link, and a child is the union of two siblings. Its least powers
follow from theirs by one step of Gaussian elimination, so no linear system is ever solved.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .feasible_sets import Members, SinrModel, descending


class Level(NamedTuple):
    """Feasible sets of one size, with siblings side by side. Matrices are members by sets."""

    members: Ints
    value: Floats
    headroom: Floats
    """How much more power each member may use."""
    power: Floats
    """The last link's."""
    response: Floats
    """The power that each earlier member must add for each unit of the last link's."""
    pivot: Floats
    """1 less the power that the last link must add, in the end, for a unit of its own."""
    later_siblings: Ints
    bound: Floats
    """On the value of a set and its descendants: p(S), plus the highest price in each clique among
    the last links of its later siblings."""


class SetTree:
    """Over the links of positive price, numbered by clique, and within one by falling price."""

    def __init__(self, model: SinrModel, price: Floats) -> None:
        cliques = model.cliques(descending(price, price > 0))
        self._links = links = np.array([link for clique in cliques for link in clique], np.intp)
        self._clique = np.repeat(np.arange(len(cliques)), [len(clique) for clique in cliques])
        self._price, self._cap = price[links], model.cap[links]
        self._coupling = model.coupling[np.ix_(links, links)].ravel()
        self._compatible = model.compatible[np.ix_(links, links)].ravel()
        self._lone_power = model.lone_power[links]

    def members(self, level: Level, row: int) -> Members:
        return tuple(sorted(self._links[level.members[:, row]].tolist()))

    def singles(self) -> Level:
        count, power = len(self._links), self._lone_power
        return self._level(
            parent=np.zeros(count, np.intp),
            members=np.arange(count)[None],
            value=self._price,
            headroom=(self._cap - power)[None],
            power=power,
            response=np.zeros((0, count)),
            pivot=np.ones(count),
        )

    @np.errstate(all="ignore")
    def children(self, level: Level, rows: Ints, best: float) -> Level:
        """The feasible children of those rows that may lead to a value above `best`.

        The siblings T ∪ {j} and T ∪ {k}, with the responses r_j and r_k, have as their child:

            caused = C_jk + C_jT·r_k                what j must add for a unit of k's power
            felt   = C_kj + C_kT·r_j                and k for a unit of j's
            ratio  = caused / pivot_j
            pivot  = pivot_k - felt·ratio           which must be positive
            P      = (P_k·pivot_k + felt·P_j) / pivot
            r      = (r_k + r_j·ratio, ratio)       and each member's headroom falls by r·P
        """
        first, second = self._pairs(level, rows, best)
        count, coupling = len(self._links), self._coupling
        members, link = level.members.take(first, axis=1), level.members[-1][second]
        shared, last = members[:-1], members[-1]
        to_last, to_link = level.response.take(first, axis=1), level.response.take(second, axis=1)

        caused = coupling[last * count + link] + (coupling[last * count + shared] * to_link).sum(0)
        felt = coupling[link * count + last] + (coupling[link * count + shared] * to_last).sum(0)
        ratio = caused / level.pivot[first]
        pivot = level.pivot[second] - felt * ratio
        power = (level.power[second] * level.pivot[second] + felt * level.power[first]) / pivot
        response = np.vstack([to_link + to_last * ratio, ratio])
        headroom = level.headroom.take(first, axis=1) - response * power
        headroom = np.vstack([headroom, self._cap[link] - power])

        fit = np.flatnonzero((pivot > 0) & (headroom >= 0).all(axis=0))
        return self._level(
            parent=first[fit],
            members=np.vstack([members.take(fit, axis=1), link[fit]]),
            value=level.value[first[fit]] + self._price[link[fit]],
            headroom=headroom.take(fit, axis=1),
            power=power[fit],
            response=response.take(fit, axis=1),
            pivot=pivot[fit],
        )

    def _pairs(self, level: Level, rows: Ints, best: float) -> tuple[Ints, Ints]:
        """Each row with each later sibling, less those that conflicts and prices rule out."""
        last, later = level.members[-1], level.later_siblings[rows]
        first = np.repeat(rows, later)
        second = np.arange(len(first)) + np.repeat(rows + 1 + later - later.cumsum(), later)
        kept = np.flatnonzero(self._compatible[last[first] * len(self._links) + last[second]])
        first, second = first[kept], second[kept]
        # Prune whole rows only: a child that cannot beat `best` is still a sibling for the others.
        highest = self._highest_in_clique(first, last[second])
        bound = level.value + np.bincount(first, highest, len(level.value))
        kept = np.flatnonzero(bound[first] > best)
        return first[kept], second[kept]

    def _level(self, parent: Ints, members: Ints, value: Floats, **powers: Floats) -> Level:
        ends = np.append(np.flatnonzero(parent[1:] != parent[:-1]), len(parent) - 1)
        last_sibling = np.repeat(ends, np.diff(ends, prepend=-1))
        total = self._highest_in_clique(parent, members[-1]).cumsum()
        later, bound = last_sibling - np.arange(len(parent)), value + total[last_sibling] - total
        return Level(members, value, **powers, later_siblings=later, bound=bound)

    def _highest_in_clique(self, parent: Ints, link: Ints) -> Floats:
        """The price of the first link of each clique among siblings, and 0 for the others."""
        clique, price = self._clique[link], self._price[link]
        price[1:] *= (clique[1:] != clique[:-1]) | (parent[1:] != parent[:-1])
        return price
