"""Building the agents of `spectrum`."""

import numpy as np

from ...common.errors import InputError
from ...model.spectrum.best_response import BandUsers
from ...model.spectrum.problem import SpectrumProblem
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..core.build import Build
from .base_station import BandStationConfig
from .user import BandUserConfig

METHODS = ("default", "paper")
STEPPED = ("paper",)
TAKES_OWN_RULES = True


def build_agents(problem: SpectrumProblem, build: Build) -> None:
    (users, bands), paper = problem.gain.shape, build.options.method == "paper"
    station, buyers = agent_id("base-station", 0), {}
    for cohort, rows in build.cohorts("user", users, values=2 + 2 * bands):
        own = slice(rows.start, rows.stop)
        buyers[cohort] = len(rows)
        config = BandUserConfig(
            id=cohort,
            base_station=station,
            gain=problem.gain[own].tolist(),
            fading=build.fading and build.fading.of(rows),
            power_weight=problem.power_weight[own].tolist(),
            preferences=Preferences.of(problem.utilities[own]),
            memory=problem.history and problem.history.of(rows),
            tells_slope=not paper,
        )
        build.add(config, rows)
    step = None
    if paper and bands > 1:
        raise InputError("--method paper: the paper gives the subgradient method for one band only")
    if paper:
        step = build.parameters["step"] = build.options.step or _cautious_step(problem)
    config = BandStationConfig(
        id=station,
        power=problem.power,
        bands=bands,
        buyers=buyers,
        step=step,
        own_rule=build.options.own_rule,
    )
    build.add(config, 0)


def _cautious_step(problem: SpectrumProblem) -> float:
    """The paper leaves it open. This is half of what a resource is worth at equal shares."""
    price, _ = BandUsers(problem.radio, problem.utilities).opening(1 / len(problem.gain))
    worth = min(price[:-1].mean(), price[-1] * problem.power)
    return float(0.5 * worth * np.clip(problem.utilities.alpha.min(), 0.1, 1)) or 1.0
