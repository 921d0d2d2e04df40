"""Building the agents of `spectrum`."""

from ...common.errors import InputError
from ...model.spectrum.best_response import Users
from ...model.spectrum.problem import SpectrumProblem
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..core.algorithm import Scale
from ..core.build import Build
from .base_station import BaseStationConfig
from .dual_subgradient import default_step
from .user import UserConfig

METHODS = ("default", "paper")
STEPPED = ("paper",)
PINS_RATES = True
RULES = ("price",)
TEXTBOOK = ("newton",)
FREE = METHODS


def build_agents(problem: SpectrumProblem, build: Build) -> None:
    (users, bands), paper = problem.gain.shape, build.options.method == "paper"
    if paper and bands > 1:
        raise InputError("--method paper: the paper gives the subgradient method for one band only")
    station, buyers, step = agent_id("base-station", 0), {}, None
    for cohort, rows in build.cohorts("user", users, values=3 + 2 * bands):
        own = slice(rows.start, rows.stop)
        buyers[cohort] = len(rows)
        config = UserConfig(
            id=cohort,
            base_station=station,
            gain=problem.gain[own].tolist(),
            fading=build.fading and build.fading.of(rows),
            power_weight=problem.power_weight[own].tolist(),
            preferences=Preferences.of(problem.utilities[own]),
            history=problem.history and problem.history.of(rows),
            sends_slope=not paper,
        )
        build.add(config, rows)
    if paper:
        step = build.parameters["step"] = build.options.step or default_step(problem)
    config = BaseStationConfig(
        id=station,
        power=problem.power,
        bands=bands,
        buyers=buyers,
        accuracy=build.options.accuracy,
        step=step,
        own_rule=build.options.own_rule,
        initial_price=build.initial_price("base-station"),
    )
    build.add(config, 0)


def scale(problem: SpectrumProblem) -> Scale:
    """That of a band's price, at equal shares."""
    share = 1 / len(problem.gain)
    prices, _ = Users(problem.radio, problem.utilities).at_equal_shares(share)
    price = float(prices[:-1].mean()) or 1.0
    return Scale(price, share, 1 / price)
