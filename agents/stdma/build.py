"""Building the agents of `stdma`."""

from dataclasses import asdict
from typing import Any

from ...model.stdma.problem import StdmaProblem
from ...protocol.identity import agent_id
from ..core.build import Build
from .base_station import BaseStationConfig
from .power_module import PowerModuleConfig
from .user import UserConfig

METHODS = ("default", "paper", "heuristic")
STEPPED = ()
RULES = TEXTBOOK = ()


def build_agents(problem: StdmaProblem, build: Build) -> None:
    station, module = agent_id("base-station", 0), agent_id("power-module", 0)
    users = [agent_id("user", row) for row in range(len(problem.demand))]
    method: Any = build.options.method
    build.in_lockstep = True
    for row, user in enumerate(users):
        build.add(UserConfig(id=user, base_station=station, demand=problem.demand.item(row)), row)
    model = {key: array.tolist() for key, array in asdict(problem.sinr_model).items()}
    config = PowerModuleConfig(
        id=module, base_station=station, fading=build.fading, method=method, **model
    )
    build.add(config, 0)
    config = BaseStationConfig(
        id=station,
        users=users,
        power_module=module,
        integer=problem.integer,
        method=method,
        gains_move=build.fading is not None,
    )
    build.add(config, 0)
