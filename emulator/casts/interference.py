"""Casting the `interference` protocol."""

import numpy as np

from ...agents.air import AirBriefing
from ...agents.coordinator import CoordinatorBriefing
from ...agents.interferer import InterfererBriefing
from ...model.errors import InputError
from ...model.perron import crosstalk, groups
from ...model.problems.interference import InterferenceProblem
from ...protocol.identity import agent_id
from ..cast import Cast


def cast_interference(problem: InterferenceProblem, cast: Cast) -> None:
    users = [agent_id("user", row) for row in range(len(problem.gain))]
    utilities = problem.utilities
    air, coordinator = agent_id("air", 0), None
    channel = {"users": users, "gain": problem.gain.tolist(), "motion": cast.motion}
    if cast.casting.method == "paper":
        _check_algorithm_2(problem)
        coordinator, cast.in_lockstep = agent_id("base-station", 0), True
        briefing = CoordinatorBriefing(
            id=coordinator,
            weight=utilities.weight.tolist(),
            alpha=utilities.alpha.tolist(),
            step=cast.casting.step,
            **channel,
        )
        cast.add(briefing, 0)
    for row, (user, cap) in enumerate(zip(users, problem.max_power.tolist(), strict=True)):
        briefing = InterfererBriefing(
            id=user,
            air=air,
            weight=utilities.weight.item(row),
            alpha=utilities.alpha.item(row),
            max_power=cap if cap < np.inf else None,
            margin=10 * cast.casting.accuracy,
            peers=len(users),
            coordinator=coordinator,
        )
        cast.add(briefing, row)
    noise = problem.noise.tolist()
    cast.add(AirBriefing(id=air, noise=noise, tells_outgoing=not coordinator, **channel), 0)


def _check_algorithm_2(problem: InterferenceProblem) -> None:
    if problem.noise.any() or np.isfinite(problem.max_power).any():
        cause = "covers neither users.noise nor users.max_power"
    elif len(groups(crosstalk(problem.gain))) > 1:
        cause = "needs every user to disturb every other, at least through others"
    else:
        return
    raise InputError(f"--method paper: Algorithm 2 {cause}; the default method has no such limit")
