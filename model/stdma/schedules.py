"""Schedules, and rounding a relaxation's schedule to one that can be sent."""

import math

import numpy as np

from ..arrays import Floats
from .feasible_sets import Members

Schedule = dict[Members, float]
"""u_S, the slots of each set."""

INTEGRALITY = 1e-6
"""How far from a whole number a count of slots may be, and still be taken for it.

With less, the master's rounding errors cause branching. With more, true fractions are missed.
"""


def served(schedule: Schedule, links: int) -> Floats:
    """y_l = Σ_{S ∋ l} u_S, the slots of each link."""
    total = np.zeros(links)
    for members, slots in schedule.items():
        total[list(members)] += slots
    return total


def repaired(schedule: Schedule, demand: Floats, integer: bool) -> Schedule:
    """A schedule that meets every demand: round up, add what is missing, drop what is spare."""
    slots = {
        members: float(math.ceil(share - INTEGRALITY)) if integer else share
        for members, share in sorted(schedule.items(), key=lambda item: item[1] % 1)
    }
    spare = served(slots, len(demand)) - demand
    for link in range(len(demand)):
        if (missing := -spare.item(link)) > 1e-12 * demand[link]:
            members = next((members for members in slots if link in members), (link,))
            slots[members] = slots.get(members, 0) + missing
            spare[list(members)] += missing
    for members in slots if integer else ():
        needless = min(slots[members], float(spare[list(members)].min()))
        slots[members] -= needless
        spare[list(members)] -= needless
    return {members: share for members, share in slots.items() if share > 0}
