"""Building the agents of `ofdm`."""

from ...model.network.problem import Cell, NetworkProblem
from ...model.utilities.family import Utilities
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..backbone.build import Crossings
from ..bidding.base_station import BaseStationConfig
from ..core.agent import AgentConfig
from ..core.build import Build
from .cell_solve import CellSolveConfig
from .dual_iteration_search import BisectingConfig, DualSearchConfig, default_step
from .heuristic_search import HeuristicConfig
from .user import UserConfig

METHODS = ("default", "paper", "hs", "hss")
STEPPED = ("paper",)
RULES = TEXTBOOK = ()


def build_agents(problem: NetworkProblem, build: Build) -> None:
    list(add_cells(problem, build))


def add_cells(problem: NetworkProblem, build: Build) -> Crossings:
    utilities = problem.wireless.utilities
    method = "default" if build.options.rules else build.options.method
    build.in_lockstep = method != "default"
    for row, cell in enumerate(problem.wireless.cells):
        station, module = agent_id("base-station", row), agent_id("power-module", row)
        for user in cell.users.tolist():
            config = UserConfig(
                id=agent_id("user", user),
                power_module=module,
                subcarriers=problem.wireless.subcarriers,
                preferences=Preferences.of(utilities[user : user + 1]),
                tells_slope=method == "default",
            )
            build.add(config, user)
        build.add(_power_module(cell, utilities[cell.users], build, module, station), row)
        kind = BisectingConfig if method == "paper" else BaseStationConfig
        seller = kind(id=station, power=cell.radio.power, buyers={module: 1}, rule="proportional")
        build.add(seller, row)
        yield module, cell.path


def _power_module(
    cell: Cell, utilities: Utilities, build: Build, module: str, station: str
) -> AgentConfig:
    options = build.options
    common = {
        "id": module,
        "base_station": station,
        "users": [agent_id("user", user) for user in cell.users.tolist()],
        "snr": cell.radio.snr.tolist(),
        "fading": build.fading and build.fading.of(cell.users.tolist()),
        "bandwidth": cell.radio.bandwidth,
    }
    if options.method == "paper":
        step = build.parameters["step"] = options.step or default_step(cell.radio, utilities)
        return DualSearchConfig(**common, step=step)
    if options.method in ("hs", "hss"):
        return HeuristicConfig(**common, sequential=options.method == "hss")
    links = [agent_id("link", link) for link in cell.path]
    return CellSolveConfig(**common, links=links, sharing=cell.sharing, accuracy=options.accuracy)
