"""Which links may transmit in one slot.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
(6) and (7).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, Ints
from .perron import crosstalk, least_powers

Members = tuple[int, ...]
"""Links that transmit together, in ascending order."""

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Airspace:
    gain: Floats
    sinr: Floats
    noise: Floats
    max_power: Floats
    clash: Flags
    """Which links share a node."""

    def __len__(self) -> int:
        return len(self.gain)

    def __getitem__(self, links: Ints | Flags) -> "Airspace":
        both = np.ix_(links, links)
        columns = (self.sinr[links], self.noise[links], self.max_power[links])
        return Airspace(self.gain[both], *columns, self.clash[both])

    @cached_property
    def lone_power(self) -> Floats:
        """What each link needs when it is alone, as a fraction of its cap."""
        return self.sinr * self.noise / self.gain.diagonal() / self.max_power / _ROUNDING

    @cached_property
    def coupling(self) -> Floats:
        """The power that a row must add for each unit of a column's, in fractions of caps."""
        needed = self.sinr / self.gain.diagonal() / self.max_power
        return needed[:, None] * crosstalk(self.gain) * self.max_power

    @cached_property
    @np.errstate(all="ignore")
    def compatible(self) -> Flags:
        """The pairs that are feasible on their own."""
        coupling, lone = self.coupling, self.lone_power
        fits = lone[:, None] + coupling * lone <= 1 - coupling * coupling.T
        return fits & fits.T & ~self.clash & ~np.eye(len(self), dtype=bool)

    def least_powers(self, members: Members) -> Floats | None:
        """Their (5), or None if these links cannot transmit together."""
        links = list(members)
        both = np.ix_(links, links)
        if self.clash[both].any():
            return None
        power = least_powers(self.gain[both], self.sinr[links], self.noise[links])
        fits = power is not None and np.all(power <= self.max_power[links] * _ROUNDING**2)
        return power if fits else None

    def extended(self, members: Members, candidates: Ints) -> Members:
        """Add each candidate in turn, if the set stays feasible."""
        fitting = np.logical_and.reduce(self.compatible[list(members)])
        for link in candidates.tolist():
            if (
                fitting[link]
                and self.least_powers(larger := tuple(sorted((*members, link)))) is not None
            ):
                members, fitting = larger, fitting & self.compatible[link]
        return members


@dataclass(frozen=True)
class Query:
    """What a slot is worth to each link. A set is worth the sum, and costs 1."""

    price: Floats
    barred: tuple[Members, ...] = ()
    """Sets that may not be proposed."""


@dataclass(frozen=True)
class Proposal:
    sets: list[Members]
    most_worth: float
    """No feasible set that is not barred is worth more than this, or else than 1."""
    gave_up: bool = False
    """Whether asking again would find nothing new, although `most_worth` is above 1."""


WORTHWHILE = 1 + 1e-9
