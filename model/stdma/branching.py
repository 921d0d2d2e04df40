"""The nodes of branch and price: what each allows, how it splits, and what prices prove of it.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
(8) to (11).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats
from .feasible_sets import Members, worth_of

Schedule = dict[Members, float]

ROUNDING = 1e-6
"""How far from a whole number a count of slots may be, and still be taken for it."""


@dataclass(frozen=True)
class Branch:
    least: Floats
    """Slots for each link."""
    most: Floats
    spans: Mapping[Members, tuple[float, float]] = field(default_factory=dict)
    """The least and most slots of some sets."""

    @property
    def barred(self) -> tuple[Members, ...]:
        return tuple(members for members, (_, most) in self.spans.items() if most < math.inf)

    def span(self, members: Members) -> tuple[float, float]:
        return self.spans.get(members, (0, math.inf))

    def bound(self, price: Floats) -> float:
        """The dual's value, at prices that make no set worth more than 1 unless it is barred."""
        bound = float(price @ np.where(price < 0, self.most, self.least))
        for members, (least, most) in self.spans.items():
            loss = 1 - worth_of(members, price)
            bound += loss * (most if loss < 0 and most < math.inf else least)
        return bound

    def split_on_link(self, schedule: Schedule) -> list["Branch"]:
        """By (10) and (11). Nothing if every link's slots are whole."""
        slots = served(schedule, len(self.least))
        doubt = np.abs(slots - slots.round())
        if doubt.max() <= ROUNDING:
            return []
        chosen = np.arange(len(slots)) == doubt.argmax()
        return [
            replace(self, most=np.where(chosen, np.floor(slots), self.most)),
            replace(self, least=np.where(chosen, np.ceil(slots), self.least)),
        ]

    def split_on_set(self, schedule: Schedule) -> list["Branch"]:
        """By (8) and (9). Nothing if every set's slots are whole."""
        if (members := _nearest_to_next_slot(schedule)) is None:
            return []
        (least, most), below = self.span(members), math.floor(schedule[members])
        halves = (least, below), (below + 1, most)
        return [replace(self, spans={**self.spans, members: half}) for half in halves]

    def dive(self, schedule: Schedule) -> "Branch | None":
        """Commit to all the whole slots, and to one more."""
        if (lucky := _nearest_to_next_slot(schedule)) is None:
            return None
        spans = {
            members: (math.floor(slots + ROUNDING) + (members == lucky), self.span(members)[1])
            for members, slots in schedule.items()
        }
        return replace(self, spans={**self.spans, **spans})


def served(schedule: Schedule, links: int) -> Floats:
    total = np.zeros(links)
    for members, slots in schedule.items():
        total[list(members)] += slots
    return total


def repaired(schedule: Schedule, demand: Floats, whole: bool) -> Schedule:
    """A schedule that meets every demand: round up, add what is missing, drop what is spare."""
    slots = {
        members: float(math.ceil(share - ROUNDING)) if whole else share
        for members, share in sorted(schedule.items(), key=lambda item: item[1] % 1)
    }
    spare = served(slots, len(demand)) - demand
    for link in range(len(demand)):
        if (missing := -spare.item(link)) > 1e-12 * demand[link]:
            host = next((members for members in slots if link in members), (link,))
            slots[host] = slots.get(host, 0) + missing
            spare[list(host)] += missing
    if whole:
        for members in slots:
            needless = min(slots[members], float(spare[list(members)].min()))
            slots[members] -= needless
            spare[list(members)] -= needless
    return {members: share for members, share in slots.items() if share > 0}


def _nearest_to_next_slot(schedule: Schedule) -> Members | None:
    parts = {
        members: slots % 1
        for members, slots in schedule.items()
        if ROUNDING < slots % 1 < 1 - ROUNDING
    }
    return max(parts, key=parts.__getitem__, default=None)
