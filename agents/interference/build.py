"""Building the agents of `interference`."""

from typing import Any

import numpy as np

from ...common.errors import InputError
from ...model.channels.perron import crosstalk, groups
from ...model.interference.problem import LEAST_RATE, InterferenceProblem
from ...protocol.identity import agent_id
from ..core.build import Build
from .air import AirConfig
from .base_station import BaseStationConfig
from .free_user import FreeUserConfig
from .pricing_user import PricingUserConfig
from .user import TargetFollowerConfig

METHODS = ("default", "paper")
STEPPED = ("paper",)
RULES = TEXTBOOK = ()
FREE = ("default",)

_TIGHTEST = 1e-4
"""Links keep a least rate, which costs the others too little to show in the gap if all could have
this many nats at once. A smaller one serves tighter networks, and takes more rounds to reach."""


def build_agents(problem: InterferenceProblem, build: Build) -> None:
    users = [agent_id("user", row) for row in range(len(problem.gain))]
    utilities = problem.utilities
    air, base_station = agent_id("air", 0), None
    channel = {"users": users, "gain": problem.gain.tolist(), "fading": build.fading}
    if build.options.method == "paper":
        _check_algorithm_2(problem)
        base_station, build.in_lockstep = agent_id("base-station", 0), True
        config = BaseStationConfig(
            id=base_station,
            weight=utilities.weight.tolist(),
            alpha=utilities.alpha.tolist(),
            step=build.options.step,
            **channel,
        )
        build.add(config, 0)
    min_rate = max(_TIGHTEST * build.options.accuracy, LEAST_RATE)
    for row, (user, cap) in enumerate(zip(users, problem.max_power.tolist(), strict=True)):
        own: dict[str, Any] = {
            "id": user,
            "weight": utilities.weight.item(row),
            "alpha": utilities.alpha.item(row),
            "max_power": cap if cap < np.inf else None,
        }
        if base_station:
            build.add(TargetFollowerConfig(**own, base_station=base_station), row)
        elif build.options.free:
            build.add(FreeUserConfig(**own, min_rate=min_rate), row)
        else:
            build.add(PricingUserConfig(**own, min_rate=min_rate, peers=len(users)), row)
    noise = problem.noise.tolist()
    build.add(AirConfig(id=air, noise=noise, sends_outgoing=not base_station, **channel), 0)


def _check_algorithm_2(problem: InterferenceProblem) -> None:
    if problem.noise.any() or np.isfinite(problem.max_power).any():
        cause = "covers neither users.noise nor users.max_power"
    elif len(groups(crosstalk(problem.gain))) > 1:
        cause = "needs every user to disturb every other, at least through others"
    else:
        return
    raise InputError(f"--method paper: Algorithm 2 {cause}; the default method has no such limit")
