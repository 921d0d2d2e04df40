"""Which links can transmit in one slot, and at what powers.

Fu, Liew and Huang, (5) to (7). With the targets Γ and the noise σ:

    C_lk = Γ_l·G_lk / G_ll for k ≠ l        the coupling
    v_l  = Γ_l·σ_l / G_ll                   the power that a link needs alone
    P_S  = (I - C_S)⁻¹·v_S                  the least powers of the set S

S is feasible if its links share no node, C_S has a spectral radius below 1, and P_S ≤ P_max.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..channels.perron import crosstalk, least_powers

Members = tuple[int, ...]
"""Links that transmit together, in ascending order."""

ENTRY_THRESHOLD = 1 + 1e-9
"""A slot costs 1, so a set shortens a schedule only if its value is above this.

A smaller margin lets the master's rounding errors bring in sets, and a larger loosens the bound.
"""


@dataclass(frozen=True)
class SinrModel:
    gain: Floats
    """A row is a receiver."""
    sinr: Floats
    noise: Floats
    max_power: Floats
    shares_node: Flags

    def __getitem__(self, links: Ints | Flags) -> "SinrModel":
        pairs = np.ix_(links, links)
        columns = self.sinr[links], self.noise[links], self.max_power[links]
        return SinrModel(self.gain[pairs], *columns, self.shares_node[pairs])

    @cached_property
    def cap(self) -> Floats:
        """P_max, with room for rounding: a link may need exactly all that it has."""
        return self.max_power * (1 + 1e-12)

    @cached_property
    @np.errstate(all="ignore")
    def lone_power(self) -> Floats:
        return self.sinr * self.noise / self.gain.diagonal()

    @cached_property
    def coupling(self) -> Floats:
        """The power that a row's link must add for each unit of a column's."""
        return (self.sinr / self.gain.diagonal())[:, None] * crosstalk(self.gain)

    @cached_property
    def compatible(self) -> Flags:
        """The pairs that are feasible."""
        return np.array([self.can_join((link,)) for link in range(len(self.gain))])

    def least_powers(self, members: Members) -> Floats | None:
        """P_S, or None if the set is not feasible."""
        links = list(members)
        pairs = np.ix_(links, links)
        if self.shares_node[pairs].any():
            return None
        power = least_powers(self.gain[pairs], self.sinr[links], self.noise[links])
        return power if power is not None and np.all(power <= self.cap[links]) else None

    @np.errstate(all="ignore")
    def can_join(self, members: Members) -> Flags:
        """For each link k, whether the feasible set S stays so with it, by a Schur complement.

        r     = (I - C_S)⁻¹·C_Sk            the response of S to a unit of k's power
        pivot = 1 - C_kS·r                  which must be positive
        P_k   = (v_k + C_kS·P_S) / pivot    and the members then need P_S + r·P_k
        """
        links = np.array(members, np.intp)
        caused, felt = self.coupling[links], self.coupling[:, links]
        inverse = np.linalg.inv(np.eye(len(links)) - felt[links])
        power, response = inverse @ self.lone_power[links], inverse @ caused
        pivot = 1 - (felt.T * response).sum(axis=0)
        own = (self.lone_power + felt @ power) / pivot
        harmful = self.shares_node[links] | (response * own > (self.cap[links] - power)[:, None])
        fits = (pivot > 0) & (own <= self.cap) & ~harmful.any(axis=0)
        fits[links] = False
        return fits

    def extended(self, members: Members, candidates: Ints) -> Members:
        """Add each candidate in turn, if the set stays feasible."""
        while len(candidates) and len(fitting := candidates[self.can_join(members)[candidates]]):
            members, candidates = joined(members, fitting.item(0)), fitting[1:]
        return members

    def cliques(self, links: Ints) -> list[list[int]]:
        """Split the links greedily, in order, into groups in which no two are compatible."""
        cliques = []
        while len(links):
            clique, candidates = [], links
            while len(candidates):
                clique.append(candidates.item(0))
                candidates = candidates[1:][~self.compatible[candidates[0], candidates[1:]]]
            cliques.append(clique)
            links = links[~np.isin(links, clique)]
        return cliques


def joined(members: Members, link: int) -> Members:
    return tuple(sorted((*members, link)))


def value_of(members: Members, price: Floats) -> float:
    """p(S) = Σ_{l ∈ S} p_l. The set's reduced cost is 1 less this."""
    return sum(map(price.item, members))


def descending(key: Floats, among: Flags) -> Ints:
    """The indices that `among` marks, with the largest key first, and ties in their order."""
    indices = np.flatnonzero(among)
    return indices[np.argsort(-key[indices], kind="stable")]
