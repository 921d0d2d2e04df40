"""The [[events]] of a scenario."""

from typing import Annotated, Any, Self, get_args

from pydantic import Field, model_validator

from ..common.limits import MAX_EVENTS
from ..model.events import Action, Event
from ..model.problem import CONSUMERS, Problem
from .document import Document
from .selection import Directory
from .validation import Positive, Strict, validated

_Seconds = Annotated[float, Field(ge=0, le=1e6)]


class EventTable(Strict):
    round: Annotated[int, Field(ge=1)] | None = None
    time: _Seconds | None = None
    duration: _Seconds | None = None
    join: Any = None
    leave: Any = None
    crash: Any = None
    cut_off: Any = None
    capacity: Positive | None = None
    link: Any = None
    power: Positive | None = None
    cell: Any = None

    @property
    def actions(self) -> list[Action]:
        return [action for action in get_args(Action) if action in self.model_fields_set]

    @model_validator(mode="after")
    def _is_one_event(self) -> Self:
        if (self.round is None) == (self.time is None):
            raise ValueError("give either round or time")
        if len(self.actions) != 1:
            raise ValueError(f"give exactly one of {', '.join(get_args(Action))}")
        if self.duration is not None and self.actions[0] not in ("crash", "cut_off"):
            raise ValueError("duration goes with crash or cut_off")
        if (self.link is None) != (self.capacity is None):
            raise ValueError("link and capacity go together")
        if self.cell is not None and self.power is None:
            raise ValueError("cell goes with power")
        return self


def read_events(document: Document, directory: Directory, problem: Problem) -> tuple[Event, ...]:
    if "events" not in document.content:
        return ()
    given = document.resolved["events"] = document.content["events"]
    if not isinstance(given, list) or len(given) > MAX_EVENTS:
        raise document.error("events", f"expected up to {MAX_EVENTS:,} [[events]] tables")
    events = []
    for row, entry in enumerate(given):
        key = f"events[{row}]"
        table = validated(document, key, EventTable, entry)
        (action,) = table.actions
        if action == "capacity":
            members = directory.select(f"{key}.link", table.link, ["link"])
        elif action == "power":
            if not problem.supplies.get("base-station"):
                raise document.error(f"{key}.power", "no base station has a power to change")
            if table.cell is None and problem.populations["base-station"].size != 1:
                raise document.error(f"{key}.cell", "say which cell's power changes")
            cell = "base-station-0" if table.cell is None else table.cell
            members = directory.select(f"{key}.cell", cell, ["base-station"])
        else:
            roles = CONSUMERS if action in ("join", "leave") else None
            members = directory.select(f"{key}.{action}", entry[action], roles)
        supply = table.capacity or table.power
        events.append(Event(action, members, table.round, table.time, table.duration, supply))
    return tuple(events)
