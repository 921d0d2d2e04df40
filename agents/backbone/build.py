"""Casting the protocols that have links, OFDM cells or a fading cell."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.problem import HybridProblem
from ...model.network.problem import NetworkProblem
from ...model.routes import Routes
from ...model.utilities.family import Utilities
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..core.build import Build
from .base_station import FadingStationConfig
from .link import LinkConfig
from .proximal_demand import LEAST_CURVATURE
from .source import SourceConfig
from .user import FadingUserConfig

METHODS = ("default", "paper")
STEPPED = ("paper",)
TAKES_OWN_RULES = True

_FILLING_PASSES = 50

Crossings = Iterator[tuple[str, Iterable[int]]]
"""Each buyer of capacity, with a link for every hop of every flow that it answers for."""


def build_agents(problem: NetworkProblem | HybridProblem, build: Build) -> None:
    wired, crossings = problem, iter(())
    if isinstance(problem, HybridProblem):
        wired, crossings = problem.wired, _add_fading_cell(problem, build)
    assert isinstance(wired, NetworkProblem)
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
        config = FadingUserConfig(
            id=user,
            base_station=station,
            reward=problem.rewards.weight.item(row),
            power=None if cell.downlink else cell.budget.item(row),
            queue=problem.history and problem.history.of(range(row, row + 1)),
        )
        build.add(config, row)
    config = FadingStationConfig(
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
    """Chiang and Bell leave it open. This one is stable near rates that fill the links evenly."""
    rate = routes.fair_share(capacity)
    for _ in range(_FILLING_PASSES):
        rate /= routes.path_max(routes.link_sum(rate) / capacity)
    curvature = np.maximum(utilities.alpha_at(rate), LEAST_CURVATURE)
    sensitivity = np.where(utilities.weight > 0, rate / utilities.marginal(rate) / curvature, 0)
    return float(1 / (routes.link_sum(np.multiply(routes.hops, sensitivity)).max() or 1))
