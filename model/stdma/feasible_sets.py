"""Which links can transmit in one slot, and at what powers.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
(5) to (7).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..channels.perron import crosstalk, least_powers

Members = tuple[int, ...]
"""Links that transmit together, in ascending order."""

WORTHWHILE = 1 + 1e-9
"""A slot costs 1, so a set shortens a schedule only if its links' prices add up to more."""


@dataclass(frozen=True)
class Airspace:
    gain: Floats
    """A row is a receiver."""
    sinr: Floats
    noise: Floats
    max_power: Floats
    clash: Flags
    """Which links share a node."""

    def __getitem__(self, links: Ints | Flags) -> "Airspace":
        pairs = np.ix_(links, links)
        columns = self.sinr[links], self.noise[links], self.max_power[links]
        return Airspace(self.gain[pairs], *columns, self.clash[pairs])

    @cached_property
    def cap(self) -> Floats:
        """The most power, with room for rounding: a link may need exactly all that it has."""
        return self.max_power * (1 + 1e-12)

    @cached_property
    @np.errstate(all="ignore")
    def lone_power(self) -> Floats:
        return self.sinr * self.noise / self.gain.diagonal()

    @cached_property
    def coupling(self) -> Floats:
        """The power that a row must add for each unit of a column's."""
        return (self.sinr / self.gain.diagonal())[:, None] * crosstalk(self.gain)

    @property
    def reachable(self) -> Flags:
        """Who can meet its target alone."""
        return self.lone_power <= self.cap

    @cached_property
    def compatible(self) -> Flags:
        """The pairs that are feasible."""
        return np.array([self.joiners((link,)) for link in range(len(self.gain))])

    def least_powers(self, members: Members) -> Floats | None:
        """None if these links cannot transmit together."""
        links = list(members)
        pairs = np.ix_(links, links)
        if self.clash[pairs].any():
            return None
        power = least_powers(self.gain[pairs], self.sinr[links], self.noise[links])
        return power if power is not None and np.all(power <= self.cap[links]) else None

    @np.errstate(all="ignore")
    def joiners(self, members: Members) -> Flags:
        """Each link that could join this feasible set, by the Schur complement of (5)."""
        links = np.array(members, np.intp)
        caused, felt = self.coupling[links], self.coupling[:, links]
        inverse = np.linalg.inv(np.eye(len(links)) - felt[links])
        power, forced = inverse @ self.lone_power[links], inverse @ caused
        slack = 1 - (felt.T * forced).sum(axis=0)
        own = (self.lone_power + felt @ power) / slack
        harmful = self.clash[links] | (forced * own > (self.cap[links] - power)[:, None])
        fits = (slack > 0) & (own <= self.cap) & ~harmful.any(axis=0)
        fits[links] = False
        return fits

    def extended(self, members: Members, candidates: Ints) -> Members:
        """Add each candidate in turn, if the set stays feasible."""
        while len(candidates) and len(fitting := candidates[self.joiners(members)[candidates]]):
            members, candidates = joined(members, fitting.item(0)), fitting[1:]
        return members

    def rivalries(self, links: Ints) -> list[list[int]]:
        """Split the links, in order, into groups of which a feasible set holds at most one each."""
        groups = []
        while len(links):
            group, rivals = [], links
            while len(rivals):
                group.append(rivals.item(0))
                rivals = rivals[1:][~self.compatible[rivals[0], rivals[1:]]]
            groups.append(group)
            links = links[~np.isin(links, group)]
        return groups


def joined(members: Members, link: int) -> Members:
    return tuple(sorted((*members, link)))


def worth_of(members: Members, price: Floats) -> float:
    return sum(map(price.item, members))


def dearest_first(price: Floats, among: Flags) -> Ints:
    links = np.flatnonzero(among)
    return links[np.argsort(-price[links], kind="stable")]
