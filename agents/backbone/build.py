"""Building the agents of `backbone`. `end-to-end` builds its links and sources here too."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...model.backbone.multipath import MultipathProblem, MultipathSources
from ...model.backbone.problem import HybridProblem, WiredProblem
from ...model.network.problem import NetworkProblem
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..core.algorithm import Scale
from ..core.build import MAX_AGENTS, Build
from .base_station import BaseStationConfig
from .link import LinkConfig
from .multipath import build as multipath
from .multipath.one_route import OneRouteSourceConfig
from .multipath.primal_dual_link import PrimalDualLinkConfig
from .own_algorithm import OwnLinkConfig, OwnSourceConfig
from .proximal_demand import LEAST_ALPHA
from .scalar_source import ScalarSourceConfig, is_one_smooth_utility
from .source import SourceConfig
from .user import UserConfig

METHODS = ("default", "paper")
STEPPED = ("paper",)
RULES = ("price", "rate")
TEXTBOOK = ("accelerated", "newton", "admm", "primal", "primal-dual")
FREE = ("default", "paper", "queue-delay")

_FILLING_PASSES = 50
"""More passes take longer, and base the default step on rates that fill the links better."""

Crossings = Iterator[tuple[str, Iterable[int]]]
"""Each buyer of capacity, with a link for every hop of every flow that it answers for."""


def build_agents(problem: WiredProblem | HybridProblem, build: Build) -> None:
    wired = problem.wired if isinstance(problem, HybridProblem) else problem
    if problem is wired and multipath.groups_links(wired, build):
        multipath.add_sources_and_link_cohorts(wired, build)
        return
    if len(wired.links.names) > MAX_AGENTS:
        raise InputError(
            f"{len(wired.links.names):,} links are past the limit of {MAX_AGENTS:,} agents; the "
            "default method in sync or async mode has cohorts of links, with --cohort 10000"
        )
    step, is_default = None, build.options.method == "default"
    if build.options.method == "paper":
        step = build.parameters["step"] = build.options.step or 1 / scale(problem).lipschitz
    if isinstance(problem, HybridProblem):
        crossings = _add_fading_cell(problem, build)
        add_links(wired, build, chain(add_sources(wired, build), crossings), step)
    elif _takes_proximal_steps(problem, build):
        kind = PrimalDualLinkConfig if is_default else LinkConfig
        add_links(wired, build, multipath.add_sources(problem, build), step, kind)
    else:
        add_links(wired, build, add_sources(wired, build), step)


def _takes_proximal_steps(problem: WiredProblem, build: Build) -> bool:
    """With one route each and no bounds, momentum is the faster unless all utilities are linear."""
    options, sources = build.options, problem.sources
    if isinstance(sources, MultipathSources) and not (
        sources.is_plain and options.method == "default"
    ):
        return True
    all_linear = bool(sources.paths) and not sources.utilities.alpha.any()
    return all_linear and multipath.may_choose_the_rule(options)


def add_links(
    problem: NetworkProblem,
    build: Build,
    crossings: Crossings,
    step: float | None = None,
    kind: type[LinkConfig] = LinkConfig,
) -> None:
    buyers: dict[int, dict[str, int]] = defaultdict(dict)
    for buyer, links in crossings:
        for link, flows in Counter(links).items():
            buyers[link][buyer] = flows
    rule, buffers = build.options.own_rule, build.timing.get(("link", "buffer"))
    for row, capacity in enumerate(problem.links.capacity):
        price = build.initial_price("link", row)
        common = {"id": agent_id("link", row), "capacity": capacity, "buyers": buyers[row]}
        buffer = None if buffers is None else buffers.item(row)
        config = kind(**common, initial_price=price, step=step, buffer=buffer)
        if rule:
            # A rule for prices alone may count on a demand above 0, unless it has a first price.
            runs_idle = "rate" in build.options.rules or price is not None
            config = OwnLinkConfig(**dict(config), rule=rule, runs_idle=runs_idle)
        build.add(config, row)


def _is_accelerated(build: Build) -> bool:
    return build.options.method != "paper" and not (build.options.rules or build.options.free)


def _own_links(paths: Sequence[Sequence[int]]) -> dict[str, Any]:
    """The links that these paths cross, and the paths as positions among those."""
    position = {link: at for at, link in enumerate(dict.fromkeys(chain.from_iterable(paths)))}
    return {
        "links": [agent_id("link", link) for link in position],
        "paths": [[position[link] for link in path] for path in paths],
    }


def add_sources(problem: NetworkProblem, build: Build) -> Crossings:
    sources = problem.sources
    kind = OneRouteSourceConfig if isinstance(problem, MultipathProblem) else SourceConfig
    most_hops = max(map(len, sources.paths), default=1)
    values = multipath.values_a_source(problem, most_hops, build.options)
    for cohort, rows in build.cohorts("source", len(sources.paths), values):
        own = slice(rows.start, rows.stop)
        config = kind(
            id=cohort,
            preferences=Preferences.of(sources.utilities[own]),
            accelerated=_is_accelerated(build),
            **_own_links(sources.paths[own]),
        )
        if rules := build.options.rules:
            initial = build.initial["source"][own].tolist() if "source" in build.initial else None
            config = OwnSourceConfig(**dict(config), rule=rules.get("rate"), initial_rate=initial)
        elif build.options.free and is_one_smooth_utility(sources.utilities[own]):
            config = ScalarSourceConfig(**dict(config))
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
        accelerated=_is_accelerated(build),
        **_own_links(problem.paths),
    )
    build.add(config, 0)
    yield station, chain.from_iterable(problem.paths)


@np.errstate(all="ignore")
def scale(problem: NetworkProblem | HybridProblem) -> Scale:
    """Taken at rates x that fill the links evenly. Chiang and Bell leave γ open, and ours is 1/L:

        L = max_l Σ_{s ∋ l} hops_s / -U_s''(x_s)

    By Gershgorin's theorem, that bounds the largest eigenvalue of the dual function's Hessian.
    """
    routes, utilities = problem.routes, problem.utilities
    capacity = (problem.wired if isinstance(problem, HybridProblem) else problem).route_capacity
    rate = routes.fair_share(capacity)
    for _ in range(_FILLING_PASSES):
        rate /= routes.path_max(routes.link_sum(rate) / capacity)
    total, most_alpha = rate, np.inf  # Between routes, only the proximal term holds a rate.
    if isinstance(problem, MultipathProblem):
        sets = problem.sources.sets
        total, utilities = sets.total(rate)[sets.source], utilities[sets.source]
        most_alpha = np.where(sets.counts > 1, LEAST_ALPHA, np.inf)[sets.source]
    marginal = utilities.marginal(np.maximum(total, utilities.tangent_rate))
    alpha, paying = np.clip(utilities.alpha_at(total), LEAST_ALPHA, most_alpha), marginal > 0
    sensitivity = np.where(paying, rate / marginal / alpha, 0)
    lipschitz = routes.link_sum(np.multiply(routes.hops, sensitivity)).max()
    price = np.median((marginal / routes.hops)[paying]) if paying.any() else 1
    return Scale(float(price), float(np.median(rate)), float(lipschitz) or 1.0)
