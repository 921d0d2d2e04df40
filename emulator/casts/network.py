"""Casting the protocols that have links, OFDM cells or a fading cell."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ...agents.agent import Briefing
from ...agents.appetite import LEAST_CURVATURE
from ...agents.base_station import BaseStationBriefing
from ...agents.dual_search import DualSearchBriefing
from ...agents.fading_station import FadingStationBriefing
from ...agents.fading_user import FadingUserBriefing
from ...agents.heuristic_search import HeuristicBriefing
from ...agents.link import LinkBriefing
from ...agents.power_module import PowerModuleBriefing
from ...agents.radio_user import RadioUserBriefing
from ...agents.source import SourceBriefing
from ...model.arrays import Floats
from ...model.problems.hybrid import HybridProblem
from ...model.problems.network import Cell, NetworkProblem
from ...model.routes import Routes
from ...model.utilities.family import Utilities
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..cast import Cast

_FILLING_PASSES = 50

_Crossings = Iterator[tuple[str, Iterable[int]]]
"""Each buyer of capacity, with a link for every hop of every flow that it answers for."""


def cast_backbone(problem: NetworkProblem | HybridProblem, cast: Cast) -> None:
    wired, crossings = problem, iter(())
    if isinstance(problem, HybridProblem):
        wired, crossings = problem.wired, _cast_fading_cell(problem, cast)
    assert isinstance(wired, NetworkProblem)
    step = None
    if cast.casting.method == "paper":
        cautious = _cautious_step(problem.routes, problem.utilities, wired.route_capacity)
        step = cast.parameters["step"] = cast.casting.step or cautious
    _cast_links(wired, cast, chain(_cast_sources(wired, cast), crossings), step)


def cast_cells(problem: NetworkProblem, cast: Cast) -> None:
    _cast_links(problem, cast, chain(_cast_sources(problem, cast), _cast_cells(problem, cast)))


def _cast_links(
    problem: NetworkProblem, cast: Cast, crossings: _Crossings, step: float | None = None
) -> None:
    customers: dict[int, dict[str, int]] = defaultdict(dict)
    for buyer, links in crossings:
        for link, flows in Counter(links).items():
            customers[link][buyer] = flows
    for row, capacity in enumerate(problem.links.capacity):
        link = agent_id("link", row)
        rule = cast.casting.own_rule or step
        cast.add(LinkBriefing(id=link, capacity=capacity, customers=customers[row], rule=rule), row)


def _own_links(paths: Sequence[Sequence[int]]) -> dict[str, Any]:
    """The links that these paths cross, and the paths as positions among those."""
    position = {link: at for at, link in enumerate(dict.fromkeys(chain.from_iterable(paths)))}
    return {
        "links": [agent_id("link", link) for link in position],
        "paths": [[position[link] for link in path] for path in paths],
    }


def _cast_sources(problem: NetworkProblem, cast: Cast) -> _Crossings:
    sources = problem.sources
    for cohort, rows in cast.cohorts("source", len(sources.paths)):
        own = slice(rows.start, rows.stop)
        briefing = SourceBriefing(
            id=cohort,
            preferences=Preferences.of(sources.utilities[own]),
            **_own_links(sources.paths[own]),
        )
        cast.add(briefing, rows)
        yield cohort, chain.from_iterable(sources.paths[own])


def _cast_fading_cell(problem: HybridProblem, cast: Cast) -> _Crossings:
    cell, station = problem.cell, agent_id("base-station", 0)
    users = [agent_id("user", row) for row in range(len(problem.paths))]
    for row, user in enumerate(users):
        briefing = FadingUserBriefing(
            id=user,
            base_station=station,
            reward=problem.rewards.weight.item(row),
            power=None if cell.downlink else cell.budget.item(row),
            queue=problem.history and problem.history.of(range(row, row + 1)),
        )
        cast.add(briefing, row)
    briefing = FadingStationBriefing(
        id=station,
        users=users,
        gain=cell.gain.tolist(),
        motion=cast.motion,
        power=cell.budget.item() if cell.downlink else None,
        accuracy=cast.casting.accuracy,
        **_own_links(problem.paths),
    )
    cast.add(briefing, 0)
    yield station, chain.from_iterable(problem.paths)


def _cast_cells(problem: NetworkProblem, cast: Cast) -> _Crossings:
    utilities = problem.wireless.utilities
    method = "default" if cast.casting.own_rule else cast.casting.method
    cast.in_lockstep = method != "default"
    for row, cell in enumerate(problem.wireless.cells):
        station, module = agent_id("base-station", row), agent_id("power-module", row)
        for user in cell.users.tolist():
            briefing = RadioUserBriefing(
                id=agent_id("user", user),
                power_module=module,
                subcarriers=problem.wireless.subcarriers,
                preferences=Preferences.of(utilities[user : user + 1]),
                tells_slope=method == "default",
            )
            cast.add(briefing, user)
        cast.add(_power_module(cell, utilities[cell.users], cast, module, station), row)
        rule = "bisection" if method == "paper" else "proportional"
        cast.add(
            BaseStationBriefing(
                id=station, power=cell.radio.power, customers={module: 1}, rule=rule
            ),
            row,
        )
        yield module, cell.path


def _power_module(
    cell: Cell, utilities: Utilities, cast: Cast, module: str, station: str
) -> Briefing:
    casting = cast.casting
    common = {
        "id": module,
        "base_station": station,
        "users": [agent_id("user", user) for user in cell.users.tolist()],
        "snr": cell.radio.snr.tolist(),
        "motion": cast.motion and cast.motion.of(cell.users.tolist()),
        "bandwidth": cell.radio.bandwidth,
    }
    if casting.method == "paper":
        step = cast.parameters["step"] = casting.step or _first_step(cell, utilities)
        return DualSearchBriefing(**common, step=step)
    if casting.method in ("hs", "hss"):
        return HeuristicBriefing(**common, sequential=casting.method == "hss")
    links = [agent_id("link", link) for link in cell.path]
    return PowerModuleBriefing(
        **common, links=links, sharing=cell.sharing, accuracy=casting.accuracy
    )


def _first_step(cell: Cell, utilities: Utilities) -> float:
    """Yang and Jordan leave it open. With this, a typical rate too few adds a tenth to a price."""
    best = cell.radio.snr.max(axis=0, keepdims=True)
    rate = replace(cell.radio, snr=best).equal_rate() / len(utilities) + utilities.tangent_rate
    return 0.1 * float(np.median(utilities.marginal(rate) / rate)) if rate.all() else 1.0


@np.errstate(divide="ignore")
def _cautious_step(routes: Routes, utilities: Utilities, capacity: Floats) -> float:
    """Chiang and Bell leave it open. This one is stable near rates that fill the links evenly."""
    rate = routes.fair_share(capacity)
    for _ in range(_FILLING_PASSES):
        rate /= routes.path_max(routes.link_sum(rate) / capacity)
    curvature = np.maximum(utilities.alpha_at(rate), LEAST_CURVATURE)
    sensitivity = np.where(utilities.weight > 0, rate / utilities.marginal(rate) / curvature, 0)
    return float(1 / (routes.link_sum(np.multiply(routes.hops, sensitivity)).max() or 1))
