"""Building the agents of `end-to-end`."""

from itertools import chain
from typing import Any

import numpy as np

from ...model.end_to_end.problem import EndToEndProblem
from ...model.network.problem import Cell
from ..backbone import build as backbone
from ..backbone.build import add_links, add_sources
from ..core.build import Build
from ..ofdm.build import add_cells, default_sellers
from ..ofdm.power_module import value_of_power
from .dual_gradient import GradientModuleConfig, GradientStationConfig

METHODS = ("default", "cell-solve", "paper")
CENTRAL = ("cell-solve",)
"""The methods in which one agent solves its cell's problem."""
STEPPED = ("paper",)
RULES = ("price", "power_price", "rate")
TEXTBOOK = ("accelerated", "newton")


def build_agents(problem: EndToEndProblem, build: Build) -> None:
    step, sellers = None, default_sellers(build, build.options.rules.get("power_price"))
    if build.options.method == "paper":
        step = build.parameters["step"] = build.options.step or default_step(problem)

        def sellers(cell: Cell, module: dict[str, Any], station: dict[str, Any]) -> Any:
            buyer = GradientModuleConfig(**module, sharing=cell.sharing, step=step)
            return buyer, GradientStationConfig(**station, step=step)

    crossings = chain(add_sources(problem, build), add_cells(problem, build, sellers))
    add_links(problem, build, crossings, step)


scale = backbone.scale


@np.errstate(all="ignore")
def default_step(problem: EndToEndProblem) -> float:
    """1/L, with L the largest curvature of the dual function in any one price, at equal shares.

    L is the links' as in `backbone`, or x / U'(x) for a user's λ, or Σ_n (P_n + 1/g_n) / μ.
    """
    curvatures = [scale(problem).lipschitz]
    for cell in problem.wireless.cells:
        served = cell.radio.reachable
        radio, utilities = cell.radio[served], problem.wireless.utilities[cell.users[served]]
        if not served.any():
            continue
        rate = np.minimum(
            radio.equal_rate(), problem.links.capacity[cell.path].min() / served.sum()
        )
        marginal = utilities.marginal(np.maximum(rate, utilities.tangent_rate))
        floors = np.sort(1 / radio.snr.max(axis=0))
        water = np.min((radio.power + floors.cumsum()) / np.arange(1, len(floors) + 1))
        level_sum = water * np.count_nonzero(floors < water)
        curvatures += [level_sum / value_of_power(utilities, radio, rate)]
        curvatures += [np.max(radio.ceiling() / marginal)]
    return float(1 / np.nanmax(curvatures))
