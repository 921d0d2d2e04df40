"""Building the agents of `backbone`. `end-to-end` builds its links and sources here too."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.problem import HybridProblem, WiredProblem
from ...model.network.problem import NetworkProblem
from ...model.routes import Routes
from ...model.utilities.family import Utilities
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..core.build import Build
from .base_station import BaseStationConfig
from .link import LinkConfig
from .proximal_demand import LEAST_ALPHA
from .source import SourceConfig
from .user import UserConfig

METHODS = ("default", "paper")
STEPPED = ("paper",)
TAKES_OWN_RULES = True

_FILLING_PASSES = 50
"""More passes take longer, and base the default step on rates that fill the links better."""

Crossings = Iterator[tuple[str, Iterable[int]]]
"""Each buyer of capacity, with a link for every hop of every flow that it answers for."""


def build_agents(problem: WiredProblem | HybridProblem, build: Build) -> None:
    wired = problem.wired if isinstance(problem, HybridProblem) else problem
    crossings = _add_fading_cell(problem, build) if isinstance(problem, HybridProblem) else ()
    step = None
    if build.options.method == "paper":
        cautious = _cautious_step(problem.routes, problem.utilities, wired.route_capacity)
        step = build.parameters["step"] = build.options.step or cautious
    add_links(wired, build, chain(add_sources(wired, build), crossings), step)


def add_links(
    problem: NetworkProblem, build: Build, crossings: Crossings, step: float | None = None
) -> None:
    buyers: dict[int, dict[str, int]] = defaultdict(dict)
    for buyer, links in crossings:
        for link, flows in Counter(links).items():
            buyers[link][buyer] = flows
    for row, capacity in enumerate(problem.links.capacity):
        link = agent_id("link", row)
        rule = build.options.own_rule or step
        build.add(LinkConfig(id=link, capacity=capacity, buyers=buyers[row], rule=rule), row)


def _own_links(paths: Sequence[Sequence[int]]) -> dict[str, Any]:
    """The links that these paths cross, and the paths as positions among those."""
    position = {link: at for at, link in enumerate(dict.fromkeys(chain.from_iterable(paths)))}
    return {
        "links": [agent_id("link", link) for link in position],
        "paths": [[position[link] for link in path] for path in paths],
    }


def add_sources(problem: NetworkProblem, build: Build) -> Crossings:
    sources = problem.sources
    for cohort, rows in build.cohorts("source", len(sources.paths)):
        own = slice(rows.start, rows.stop)
        config = SourceConfig(
            id=cohort,
            preferences=Preferences.of(sources.utilities[own]),
            **_own_links(sources.paths[own]),
        )
        build.add(config, rows)
        yield cohort, chain.from_iterable(sources.paths[own])


def _add_fading_cell(problem: HybridProblem, build: Build) -> Crossings:
    cell, station = problem.cell, agent_id("base-station", 0)
    users = [agent_id("user", row) for row in range(len(problem.paths))]
    for row, user in enumerate(users):
        config = UserConfig(
            id=user,
            base_station=station,
            reward=problem.rewards.weight.item(row),
            power=None if cell.downlink else cell.budget.item(row),
            queue=problem.history and problem.history.of(range(row, row + 1)),
        )
        build.add(config, row)
    config = BaseStationConfig(
        id=station,
        users=users,
        gain=cell.gain.tolist(),
        fading=build.fading,
        power=cell.budget.item() if cell.downlink else None,
        accuracy=build.options.accuracy,
        **_own_links(problem.paths),
    )
    build.add(config, 0)
    yield station, chain.from_iterable(problem.paths)


@np.errstate(divide="ignore")
def _cautious_step(routes: Routes, utilities: Utilities, capacity: Floats) -> float:
    """Chiang and Bell leave γ open. This one is stable near rates x that fill the links evenly:

        1/γ = max_l Σ_{s ∋ l} hops_s / -U_s''(x_s)

    By Gershgorin's theorem, that bounds the largest eigenvalue of the dual function's Hessian.
    """
    rate = routes.fair_share(capacity)
    for _ in range(_FILLING_PASSES):
        rate /= routes.path_max(routes.link_sum(rate) / capacity)
    alpha = np.maximum(utilities.alpha_at(rate), LEAST_ALPHA)
    sensitivity = np.where(utilities.weight > 0, rate / utilities.marginal(rate) / alpha, 0)
    return float(1 / (routes.link_sum(np.multiply(routes.hops, sensitivity)).max() or 1))
