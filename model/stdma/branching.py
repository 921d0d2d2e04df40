"""The nodes of branch and price: what each allows, how it splits, and what prices prove of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats
from .feasible_sets import Members, value_of
from .schedules import INTEGRALITY, Schedule, served


@dataclass(frozen=True)
class Branch:
    """It asks lower_l ≤ y_l ≤ upper_l of each link, and a_S ≤ u_S ≤ b_S of some sets."""

    lower: Floats
    upper: Floats
    set_limits: Mapping[Members, tuple[float, float]] = field(default_factory=dict)

    @property
    def barred(self) -> tuple[Members, ...]:
        return tuple(members for members, (_, upper) in self.set_limits.items() if upper < math.inf)

    def limits(self, members: Members) -> tuple[float, float]:
        return self.set_limits.get(members, (0, math.inf))

    def dual_value(self, price: Floats) -> float:
        """A lower bound on the length, at prices with p(S) ≤ 1 for each set that is not barred.

        Σ_l p_l·(upper_l if p_l < 0, else lower_l) + Σ_S (1 - p(S))·(b_S if p(S) > 1, else a_S)
        """
        value = float(price @ np.where(price < 0, self.upper, self.lower))
        for members, (lower, upper) in self.set_limits.items():
            reduced_cost = 1 - value_of(members, price)
            value += reduced_cost * (upper if reduced_cost < 0 and upper < math.inf else lower)
        return value

    def split_on_link(self, schedule: Schedule) -> list["Branch"]:
        """Fu, Liew and Huang's (10) and (11): y_l ≤ ⌊y_l⌋ or y_l ≥ ⌈y_l⌉.

        The link is the one furthest from a whole number. Nothing if all are whole.
        """
        slots = served(schedule, len(self.lower))
        fraction = np.abs(slots - slots.round())
        if fraction.max() <= INTEGRALITY:
            return []
        chosen = np.arange(len(slots)) == fraction.argmax()
        return [
            replace(self, upper=np.where(chosen, np.floor(slots), self.upper)),
            replace(self, lower=np.where(chosen, np.ceil(slots), self.lower)),
        ]

    def split_on_set(self, schedule: Schedule) -> list["Branch"]:
        """Their (8) and (9): u_S ≤ ⌊u_S⌋ or u_S ≥ ⌈u_S⌉. Nothing if every set's slots are whole."""
        if (members := _largest_fraction(schedule)) is None:
            return []
        (lower, upper), below = self.limits(members), math.floor(schedule[members])
        halves = (lower, below), (below + 1, upper)
        return [replace(self, set_limits={**self.set_limits, members: half}) for half in halves]

    def dive(self, schedule: Schedule) -> "Branch | None":
        """u_S ≥ ⌊u_S⌋ for every set, and u_S ≥ ⌈u_S⌉ for the one with the largest fraction."""
        if (chosen := _largest_fraction(schedule)) is None:
            return None
        raised = {
            each: (math.floor(slots + INTEGRALITY) + (each == chosen), self.limits(each)[1])
            for each, slots in schedule.items()
        }
        return replace(self, set_limits={**self.set_limits, **raised})


def _largest_fraction(schedule: Schedule) -> Members | None:
    fractional = (each for each in schedule if INTEGRALITY < schedule[each] % 1 < 1 - INTEGRALITY)
    return max(fractional, key=lambda members: schedule[members] % 1, default=None)
