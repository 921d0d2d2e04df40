"""Building the agents of `end-to-end`."""

from functools import partial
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
FREE = (*METHODS, "queue-delay")


def build_agents(problem: EndToEndProblem, build: Build) -> None:
    step, sellers = None, default_sellers(build, build.options.rules.get("power_price"))
    if build.options.method == "paper":
        step = build.parameters["step"] = build.options.step or default_step(problem)
        sellers = partial(_gradient_sellers, step)
    crossings = chain(add_sources(problem, build), add_cells(problem, build, sellers))
    add_links(problem, build, crossings, step)


def _gradient_sellers(
    step: float, cell: Cell, module: dict[str, Any], station: dict[str, Any]
) -> tuple[GradientModuleConfig, GradientStationConfig]:
    buyer = GradientModuleConfig(**module, sharing=cell.sharing, step=step)
    return buyer, GradientStationConfig(**station, step=step)


scale = backbone.scale


@np.errstate(all="ignore")
def default_step(problem: EndToEndProblem) -> float:
    """1/L, with L the sum of the dual function's largest curvatures in p, μ and λ, at equal shares.

    That in p is as in `backbone`. That in μ is the sum of the water levels over μ, and that in λ_k
    is the user's highest rate over its marginal utility.
    """
    in_power = in_rate = 0.0
    for cell in problem.wireless.cells:
        if not (served := cell.radio.reachable).any():
            continue
        radio, utilities = cell.radio[served], problem.wireless.utilities[cell.users[served]]
        narrowest = problem.links.capacity[cell.path].min(initial=np.inf)
        rate = np.minimum(radio.equal_rate(), narrowest / len(utilities))
        marginal = utilities.marginal(np.maximum(rate, utilities.tangent_rate))
        floors = np.sort(1 / radio.snr.max(axis=0))
        level = np.min((radio.power + floors.cumsum()) / np.arange(1, len(floors) + 1))
        levels = level * np.count_nonzero(floors <= level)
        in_power = max(in_power, levels / value_of_power(utilities, radio, rate))
        in_rate = max(in_rate, np.max(radio.ceiling() / marginal))
    return float(1 / (scale(problem).lipschitz + in_power + in_rate))
