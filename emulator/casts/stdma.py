"""Casting the `stdma` protocol."""

from typing import Any

from ...agents.set_finder import SetFinderBriefing
from ...agents.slot_station import SlotStationBriefing
from ...agents.slot_user import SlotUserBriefing
from ...model.problems.stdma import StdmaProblem
from ...protocol.identity import agent_id
from ..cast import Cast


def cast_stdma(problem: StdmaProblem, cast: Cast) -> None:
    station, module = agent_id("base-station", 0), agent_id("power-module", 0)
    users = [agent_id("user", row) for row in range(len(problem.demand))]
    method: Any = cast.casting.method
    cast.in_lockstep = True
    for row, user in enumerate(users):
        cast.add(
            SlotUserBriefing(id=user, base_station=station, demand=problem.demand.item(row)), row
        )
    briefing = SetFinderBriefing(
        id=module,
        base_station=station,
        motion=cast.motion,
        method=method,
        **{
            key: getattr(problem.airspace, key).tolist()
            for key in ("gain", "sinr", "noise", "max_power", "clash")
        },
    )
    cast.add(briefing, 0)
    briefing = SlotStationBriefing(
        id=station,
        users=users,
        power_module=module,
        whole=problem.whole,
        method=method,
        gains_move=cast.motion is not None,
    )
    cast.add(briefing, 0)
