"""Building the agents of `ofdm`. `end-to-end` builds its cells here too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.network.backhaul import PROXIMAL_WEIGHT
from ...model.network.problem import Cell, NetworkProblem
from ...model.utilities.family import Utilities
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..backbone.build import Crossings
from ..bidding.base_station import BaseStationConfig
from ..core.agent import AgentConfig
from ..core.algorithm import Scale
from ..core.build import Build
from ..core.own_rule import OwnRule
from .cell_solve import CellSolveConfig
from .cohort_seller import CohortSellerConfig
from .dual_iteration_search import BisectingConfig, DualSearchConfig, default_step
from .heuristic_search import HeuristicConfig
from .power_module import value_of_power
from .price_taking import PriceTakingConfig
from .user import UserConfig

METHODS = ("default", "cell-solve", "paper", "hs", "hss")
CENTRAL = ("cell-solve",)
"""The methods in which one agent solves the problem."""
STEPPED = ("paper",)
RULES = ("price", "rate")
TEXTBOOK = ("accelerated", "newton")
FREE = ("default", "cell-solve")

_ASKING_SINGLE_USERS = ("hs", "hss")
_YANG_AND_JORDANS = ("paper", *_ASKING_SINGLE_USERS)
_VALUES_A_DEMAND = 12
"""With its keys, a user's demand takes the room of so many numbers."""

Sellers = Callable[[Cell, dict[str, Any], dict[str, Any]], tuple[AgentConfig, AgentConfig]]
"""A cell's power module and base station, from the fields that each has in every method."""


def build_agents(problem: NetworkProblem, build: Build) -> None:
    build.in_lockstep = build.options.method in _YANG_AND_JORDANS
    if build.in_lockstep:
        list(add_cells(problem, build, _papers_sellers(problem, build), tells_slope=False))
    else:
        list(add_cells(problem, build, default_sellers(build, build.options.own_rule)))


def _cohorts_by_cell(problem: NetworkProblem, build: Build) -> list[dict[str, range]]:
    """A cohort is neighbours in the table who share a cell."""
    wireless, users = problem.wireless, len(problem.wireless.utilities)
    cell_of = np.zeros(users, int)
    for row, cell in enumerate(wireless.cells):
        cell_of[cell.users] = row
    breaks = (np.flatnonzero(np.diff(cell_of)) + 1).tolist()
    if build.options.free or build.options.method in _ASKING_SINGLE_USERS:
        breaks = range(users)
    by_cell: list[dict[str, range]] = [{} for _ in wireless.cells]
    values = _VALUES_A_DEMAND + 3 * wireless.subcarriers
    for cohort, rows in build.cohorts("user", users, values, breaks):
        by_cell[cell_of[rows.start]][cohort] = rows
    return by_cell


def add_cells(
    problem: NetworkProblem, build: Build, sellers: Sellers, *, tells_slope: bool = True
) -> Crossings:
    utilities, by_cell = problem.wireless.utilities, _cohorts_by_cell(problem, build)
    for row, (cell, cohorts) in enumerate(zip(problem.wireless.cells, by_cell, strict=True)):
        station, module = agent_id("base-station", row), agent_id("power-module", row)
        for cohort, rows in cohorts.items():
            config = UserConfig(
                id=cohort,
                power_module=module,
                subcarriers=problem.wireless.subcarriers,
                preferences=Preferences.of(utilities[rows.start : rows.stop]),
                tells_slope=tells_slope,
                rule=build.options.rules.get("rate"),
            )
            build.add(config, rows)
        module_fields = {
            "id": module,
            "base_station": station,
            "users": [agent_id("user", user) for user in cell.users.tolist()],
            "snr": cell.radio.snr.tolist(),
            "fading": build.fading and build.fading.of(cell.users.tolist()),
            "bandwidth": cell.radio.bandwidth,
            "links": [agent_id("link", link) for link in cell.path],
        }
        station_fields = {
            "id": station,
            "power": cell.radio.power,
            "buyers": {module: 1},
            "rule": "proportional",
            "initial_price": build.initial_price("base-station", row),
        }
        buyer, seller = sellers(cell, module_fields, station_fields)
        if len(cohorts) < len(cell.users):
            members = {c: [agent_id("user", user) for user in rows] for c, rows in cohorts.items()}
            buyer = CohortSellerConfig(id=module, module=buyer, cohorts=members)
        build.add(buyer, row)
        build.add(seller, row)
        yield module, cell.path


def default_sellers(build: Build, power_rule: OwnRule | None) -> Sellers:
    """Also those of `cell-solve` and of an own algorithm."""
    options = build.options

    def sellers(cell: Cell, module: dict[str, Any], station: dict[str, Any]) -> Any:
        module = module | {"sharing": cell.sharing, "accuracy": options.accuracy}
        if options.method in CENTRAL:
            return CellSolveConfig(**module), BaseStationConfig(**station)
        buyer = PriceTakingConfig(
            **module,
            is_default=options.method == "default" and not options.free,
            firm_rates="rate" in options.rules,
        )
        rule = power_rule or ("newton-in-series" if cell.path else "newton")
        return buyer, BaseStationConfig(**dict[str, Any](station, rule=rule))

    return sellers


def _papers_sellers(problem: NetworkProblem, build: Build) -> Sellers:
    options = build.options

    def sellers(cell: Cell, module: dict[str, Any], station: dict[str, Any]) -> Any:
        if options.method != "paper":
            buyer = HeuristicConfig(**module, sequential=options.method == "hss")
            return buyer, BaseStationConfig(**station)
        step = options.step or default_step(cell.radio, problem.wireless.utilities[cell.users])
        build.parameters["step"] = step
        return DualSearchConfig(**module, step=step), BisectingConfig(**station)

    return sellers


def scale(problem: NetworkProblem) -> Scale:
    (cell,) = problem.wireless.cells
    return power_scale(cell, problem.wireless.utilities[cell.users])


@np.errstate(all="ignore")
def power_scale(cell: Cell, utilities: Utilities) -> Scale:
    """Taken at equal shares. The demand for power has an elasticity of at most about 1/α."""
    radio, utilities = cell.radio[cell.radio.reachable], utilities[cell.radio.reachable]
    if not len(utilities):
        return Scale(1.0, 1.0, 1.0)
    rate = radio.equal_rate()
    price = value_of_power(utilities, radio, rate) or 1.0
    alpha = np.clip(np.where(utilities.sigmoid, 0, utilities.alpha).min(), PROXIMAL_WEIGHT, 1)
    return Scale(price, float(np.median(rate)), float(radio.power / price / alpha))
