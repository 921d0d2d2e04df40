"""The tree of feasible sets, grown by thousands of nodes at a time.

Siblings differ only in their last link, and a child is the union of two siblings. Its least powers
follow from theirs by one step of Gaussian elimination, so no linear system is ever solved.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .feasible_sets import Airspace, Members, dearest_first


@dataclass(frozen=True)
class Brood:
    """Feasible sets of one size, with siblings side by side. Matrices are members by sets."""

    parent: Ints
    members: Ints
    worth: Floats
    room: Floats
    """How much more power each member may use."""
    power: Floats
    """The last link's."""
    forced: Floats
    """The power that each earlier member must add for each unit of the last link's."""
    slack: Floats
    """1 less what returns to the last link of a unit of its own power: the pivot."""
    younger: Ints
    """How many of its siblings follow each set."""
    promise: Floats
    """The most that a set or any of its descendants can be worth."""


class SetTree:
    """Over the links that pay, numbered rivalry by rivalry and dearest first within each."""

    def __init__(self, airspace: Airspace, price: Floats) -> None:
        groups = airspace.rivalries(dearest_first(price, price > 0))
        self._links = links = np.array([link for group in groups for link in group], np.intp)
        self._rivalry = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._price, self._cap = price[links], airspace.cap[links]
        self._coupling = airspace.coupling[np.ix_(links, links)].ravel()
        self._compatible = airspace.compatible[np.ix_(links, links)].ravel()
        self._lone_power = airspace.lone_power[links]

    def members(self, brood: Brood, row: int) -> Members:
        return tuple(sorted(self._links[brood.members[:, row]].tolist()))

    def singles(self) -> Brood:
        count, power = len(self._links), self._lone_power
        return self._brood(
            parent=np.zeros(count, np.intp),
            members=np.arange(count)[None],
            worth=self._price,
            room=(self._cap - power)[None],
            power=power,
            forced=np.zeros((0, count)),
            slack=np.ones(count),
        )

    @np.errstate(all="ignore")
    def children(self, brood: Brood, rows: Ints, to_beat: float) -> Brood:
        """The feasible children of those rows that may lead to a worth above `to_beat`."""
        elder, younger = self._pairs(brood, rows, to_beat)
        count, coupling = len(self._links), self._coupling
        members, link = brood.members.take(elder, axis=1), brood.members[-1][younger]
        shared, last = members[:-1], members[-1]
        by_last, by_link = brood.forced.take(elder, axis=1), brood.forced.take(younger, axis=1)

        # How the two last links disturb each other, directly and through the members they share.
        caused = coupling[last * count + link] + (coupling[last * count + shared] * by_link).sum(0)
        felt = coupling[link * count + last] + (coupling[link * count + shared] * by_last).sum(0)
        passed_on = caused / brood.slack[elder]
        slack = brood.slack[younger] - felt * passed_on
        power = (brood.power[younger] * brood.slack[younger] + felt * brood.power[elder]) / slack
        forced = np.vstack([by_link + by_last * passed_on, passed_on])
        room = np.vstack([brood.room.take(elder, axis=1) - forced * power, self._cap[link] - power])

        fit = np.flatnonzero((slack > 0) & (room >= 0).all(axis=0))
        return self._brood(
            parent=elder[fit],
            members=np.vstack([members.take(fit, axis=1), link[fit]]),
            worth=brood.worth[elder[fit]] + self._price[link[fit]],
            room=room.take(fit, axis=1),
            power=power[fit],
            forced=forced.take(fit, axis=1),
            slack=slack[fit],
        )

    def _pairs(self, brood: Brood, rows: Ints, to_beat: float) -> tuple[Ints, Ints]:
        """Each row with each younger sibling, less those that conflicts and prices rule out."""
        last, younger = brood.members[-1], brood.younger[rows]
        elder = np.repeat(rows, younger)
        sibling = np.arange(len(elder)) + np.repeat(rows + 1 + younger - younger.cumsum(), younger)
        kept = np.flatnonzero(self._compatible[last[elder] * len(self._links) + last[sibling]])
        elder, sibling = elder[kept], sibling[kept]
        # A pair may be hopeless itself and yet be needed by the children before it.
        dearest = self._dearest_of_rivals(elder, last[sibling])
        promise = brood.worth + np.bincount(elder, dearest, len(brood.worth))
        kept = np.flatnonzero(promise[elder] > to_beat)
        return elder[kept], sibling[kept]

    def _brood(self, parent: Ints, members: Ints, worth: Floats, **powers: Floats) -> Brood:
        ends = np.append(np.flatnonzero(parent[1:] != parent[:-1]), len(parent) - 1)
        youngest = np.repeat(ends, np.diff(ends, prepend=-1))
        total = self._dearest_of_rivals(parent, members[-1]).cumsum()
        younger, promise = youngest - np.arange(len(parent)), worth + total[youngest] - total
        return Brood(parent, members, worth, **powers, younger=younger, promise=promise)

    def _dearest_of_rivals(self, parent: Ints, link: Ints) -> Floats:
        """The price of the first link of each rivalry among siblings, and 0 for the others."""
        rivalry, price = self._rivalry[link], self._price[link]
        price[1:] *= (rivalry[1:] != rivalry[:-1]) | (parent[1:] != parent[:-1])
        return price
