"""Building the agents of `bidding`."""

import numpy as np

from ...model.bidding.problem import BiddingProblem
from ...model.utilities.preferences import Preferences, shared
from ...protocol.identity import agent_id
from ..core.algorithm import Scale
from ..core.build import Build
from .base_station import BaseStationConfig
from .user import UserConfig

METHODS = ("default", "paper")
STEPPED = ()
PINS_RATES = True
RULES = ("price",)
TEXTBOOK = ("accelerated", "newton")
FREE = METHODS


def build_agents(problem: BiddingProblem, build: Build) -> None:
    users, paper = problem.users, build.options.method == "paper"
    station, buyers = agent_id("base-station", 0), {}
    for cohort, rows in build.cohorts("user", len(users.gain), values=3):
        own = slice(rows.start, rows.stop)
        buyers[cohort] = len(rows)
        config = UserConfig(
            id=cohort,
            base_station=station,
            gain=shared(users.gain[own]),
            preferences=Preferences.sharing(users.utilities[own]),
            shannon=users.shannon,
            fading=build.fading and build.fading.of(rows),
            tells_slope=not paper,
        )
        build.add(config, rows)
    rule = build.options.own_rule or ("in-turn" if paper else "newton")
    config = BaseStationConfig(
        id=station,
        power=problem.power,
        buyers=buyers,
        rule=rule,
        initial_price=build.initial_price("base-station"),
    )
    build.add(config, 0)


def scale(problem: BiddingProblem) -> Scale:
    """Taken at equal shares of the power."""
    users, share = problem.users, problem.power / len(problem.users.gain)
    rate = np.log1p(users.gain * share)
    price = float(np.mean(users.utilities.marginal(rate) * users.gain * np.exp(-rate))) or 1.0
    return Scale(price, share, float(users.power_slope(rate).sum()) / price)
