"""Building the agents of `bidding`."""

from ...model.bidding.problem import BiddingProblem
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..core.build import Build
from .base_station import BaseStationConfig
from .user import UserConfig

METHODS = ("default", "paper")
STEPPED = ()
TAKES_OWN_RULES = True


def build_agents(problem: BiddingProblem, build: Build) -> None:
    users, paper = problem.users, build.options.method == "paper"
    station, buyers = agent_id("base-station", 0), {}
    for cohort, rows in build.cohorts("user", len(users.gain)):
        own = slice(rows.start, rows.stop)
        buyers[cohort] = len(rows)
        config = UserConfig(
            id=cohort,
            base_station=station,
            gain=users.gain[own].tolist(),
            preferences=Preferences.of(users.utilities[own]),
            shannon=users.shannon,
            fading=build.fading and build.fading.of(rows),
            tells_slope=not paper,
        )
        build.add(config, rows)
    rule = build.options.own_rule or ("in-turn" if paper else "newton")
    config = BaseStationConfig(id=station, power=problem.power, buyers=buyers, rule=rule)
    build.add(config, 0)
