"""The [[events]] of a scenario: what changes during a run, and when."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .problem import Conditions, Problem, Selection

Action = Literal["join", "leave", "crash", "cut_off", "capacity", "power"]


@dataclass(frozen=True)
class Event:
    action: Action
    members: Selection
    round: int | None = None
    """It happens when this many rounds are done."""
    time: float | None = None
    """It happens this many seconds after the first round begins."""
    duration: float | None = None
    """How long a crash or a cut lasts. None is for good."""
    supply: float | None = None


def late_joiners(events: tuple[Event, ...]) -> Selection:
    """Who is away at the start: those whose first listed join or leave is a join."""
    first: dict[tuple[str, int], str] = {}
    for event in events:
        if event.action in ("join", "leave"):
            first = dict.fromkeys(event.members, event.action) | first
    return frozenset(member for member, action in first.items() if action == "join")


def infeasibility_after(events: tuple[Event, ...], problem: Problem) -> str | None:
    """Why some event's new supply cannot serve even those who are there throughout."""
    passing = {
        role: np.zeros(population.size, bool) for role, population in problem.populations.items()
    }
    for event in events:
        for role, row in event.members if event.action in ("join", "leave") else ():
            passing[role][row] = True
    for row, event in enumerate(events):
        if event.supply is not None:
            changed = problem.under(Conditions(passing, dict.fromkeys(event.members, event.supply)))
            if cause := changed.infeasibility():
                return f"after events[{row}], {cause}"
    return None
