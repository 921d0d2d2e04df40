"""Which flows cross which links, and the sums and extremes along both directions."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MANY_HOPS = 5_000
"""From here on, sums go through scipy's sparse matrix, which is faster but has more overhead."""


class Routes:
    """A sparse flows-by-links incidence matrix A. Each hop is one entry; no route is empty.

    `path_sum` gives the path prices q = A·p, `link_sum` the loads y = Aᵀ·x, and `gram` Aᵀ·diag·A.
    """

    def __init__(self, paths: Sequence[Sequence[int]], links: int) -> None:
        self.paths = paths
        self.links = links
        self.hops = np.fromiter(map(len, paths), np.intp, len(paths))
        self.hop_link: Ints = np.fromiter(chain.from_iterable(paths), np.intp)
        self.hop_flow: Ints = np.repeat(np.arange(len(paths)), self.hops)
        self._first_hop = np.cumsum(self.hops) - self.hops

    @cached_property
    def matrix(self) -> "csr_array":
        from scipy.sparse import csr_array  # It is slow to import.

        starts = np.append(self._first_hop, len(self.hop_link)).astype(np.int32)
        entries = (np.ones(len(self.hop_link)), self.hop_link.astype(np.int32), starts)
        return csr_array(entries, shape=(len(self.hops), self.links))

    def path_sum(self, by_link: Floats) -> Floats:
        if len(self.hop_link) >= _MANY_HOPS:
            return self.matrix @ by_link[: self.links]
        return np.add.reduceat(by_link[self.hop_link], self._first_hop)

    def path_min(self, by_link: Floats) -> Floats:
        return np.minimum.reduceat(by_link[self.hop_link], self._first_hop)

    def path_max(self, by_link: Floats) -> Floats:
        return np.maximum.reduceat(by_link[self.hop_link], self._first_hop)

    def link_sum(self, by_flow: Floats) -> Floats:
        if len(self.hop_link) >= _MANY_HOPS:
            return by_flow[: len(self.hops)] @ self.matrix
        return self.hop_sum(by_flow[self.hop_flow])

    def hop_sum(self, by_hop: Floats) -> Floats:
        """For each link, the sum over the hops on it."""
        return np.bincount(self.hop_link, by_hop, self.links).astype(float)

    def link_min(self, by_flow: Floats) -> Floats:
        least = np.full(self.links, np.inf)
        np.minimum.at(least, self.hop_link, by_flow[self.hop_flow])
        return least

    def fair_share(self, capacity: Floats) -> Floats:
        """What each flow gets if every link splits its capacity equally."""
        crossing = self.link_sum(np.ones(len(self.paths)))
        return self.path_min(capacity / np.maximum(crossing, 1))

    def gram(self, by_flow: Floats) -> Floats:
        """Links by links: the sum over the flows that cross both."""
        flow, entry = self._hop_pairs
        sums = np.bincount(entry, by_flow[flow], self.links**2)
        return sums.astype(float).reshape(self.links, self.links)

    @cached_property
    def _hop_pairs(self) -> tuple[Ints, Ints]:
        partners = self.hops[self.hop_flow]
        first = np.repeat(np.arange(len(partners)), partners)
        offset = np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        flow = self.hop_flow[first]
        second = self._first_hop[flow] + offset
        return flow, self.hop_link[first] * self.links + self.hop_link[second]


class RouteSets:
    """Which routes are whose, where each source has some that follow one another."""

    def __init__(self, counts: Ints) -> None:
        self.counts = counts
        self.source: Ints = np.repeat(np.arange(len(counts)), counts)
        self.first: Ints = np.cumsum(counts) - counts

    def total(self, by_route: Floats) -> Floats:
        return np.bincount(self.source, by_route, len(self.counts)).astype(float, copy=False)

    def least(self, by_route: Floats) -> Floats:
        return np.minimum.reduceat(by_route, self.first)
