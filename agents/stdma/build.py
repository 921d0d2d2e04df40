"""Building the agents of `stdma`."""

from typing import Any

from ...model.stdma.problem import StdmaProblem
from ...protocol.identity import agent_id
from ..core.build import Build
from .base_station import SlotStationConfig
from .power_module import SetFinderConfig
from .user import SlotUserConfig

METHODS = ("default", "paper", "heuristic")
STEPPED = ()
TAKES_OWN_RULES = False


def build_agents(problem: StdmaProblem, build: Build) -> None:
    station, module = agent_id("base-station", 0), agent_id("power-module", 0)
    users = [agent_id("user", row) for row in range(len(problem.demand))]
    method: Any = build.options.method
    build.in_lockstep = True
    for row, user in enumerate(users):
        build.add(
            SlotUserConfig(id=user, base_station=station, demand=problem.demand.item(row)), row
        )
    config = SetFinderConfig(
        id=module,
        base_station=station,
        fading=build.fading,
        method=method,
        **{
            key: getattr(problem.airspace, key).tolist()
            for key in ("gain", "sinr", "noise", "max_power", "clash")
        },
    )
    build.add(config, 0)
    config = SlotStationConfig(
        id=station,
        users=users,
        power_module=module,
        whole=problem.whole,
        method=method,
        gains_move=build.fading is not None,
    )
    build.add(config, 0)
