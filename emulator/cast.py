"""Casting: which agents play a problem, and the slice of it that each is told."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..agents.appetite import ON_A_BACKBONE
from ..agents.base_station import BaseStationBriefing
from ..agents.bidder import BidderBriefing
from ..agents.link import LinkBriefing
from ..agents.power_module import PowerModuleBriefing
from ..agents.radio_user import RadioUserBriefing
from ..agents.source import SourceBriefing
from ..model.bidding import BiddingProblem
from ..model.errors import InputError
from ..model.network import NetworkProblem
from ..model.selection import Selection
from ..protocol.identity import agent_id

# A cohort's terms, at up to 50 bytes a row, must fit one message.
MAX_COHORT = 16_000
MAX_AGENTS = 200_000

_FILLING_PASSES = 50


@dataclass(frozen=True)
class Casting:
    """The settings that shape the agents."""

    method: str
    step: float | None
    tolerance: float
    cohort: int


AnyBriefing = Annotated[
    BaseStationBriefing
    | BidderBriefing
    | LinkBriefing
    | PowerModuleBriefing
    | RadioUserBriefing
    | SourceBriefing,
    Field(discriminator="agent"),
]


@dataclass
class Cast:
    casting: Casting
    singled_out: list[Selection]
    """Groups that events or faults treat alike. No cohort lies partly in one."""
    briefings: list[AnyBriefing] = field(default_factory=list)
    rows: dict[str, range] = field(default_factory=dict)
    """The rows of its table that each agent answers for."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """What the casting chose on the user's behalf, for the result."""

    def add(self, briefing: AnyBriefing, rows: range | int) -> None:
        self.briefings.append(briefing)
        self.rows[briefing.id] = range(rows, rows + 1) if isinstance(rows, int) else rows

    def cohorts(self, role: str, size: int) -> Iterator[tuple[str, range]]:
        """Each cohort's id and rows. It goes by the number of its first row."""
        firsts = range(0, size, min(self.casting.cohort, MAX_COHORT))
        if len(firsts) > MAX_AGENTS:
            raise InputError(
                f"--cohort {self.casting.cohort} makes {len(firsts):,} agents, but the limit is "
                f"{MAX_AGENTS:,}; try --cohort 10000"
            )
        cuts = {*firsts, size}
        for group in self.singled_out:
            rows = {row for member_role, row in group if member_role == role}
            cuts |= rows ^ {row + 1 for row in rows}
        for first, end in pairwise(sorted(cuts)):
            yield agent_id(role, first), range(first, end)


def cast_bidding(problem: BiddingProblem, cast: Cast) -> None:
    users, paper = problem.users, cast.casting.method == "paper"
    station, customers = agent_id("base-station", 0), {}
    for cohort, rows in cast.cohorts("user", len(users.gain)):
        own = slice(rows.start, rows.stop)
        customers[cohort] = len(rows)
        briefing = BidderBriefing(
            id=cohort,
            base_station=station,
            gain=users.gain[own].tolist(),
            weight=users.utilities.weight[own].tolist(),
            alpha=users.utilities.alpha[own].tolist(),
            shannon=users.shannon,
            tells_slope=not paper,
        )
        cast.add(briefing, rows)
    rule = "in-turn" if paper else "newton"
    cast.add(
        BaseStationBriefing(id=station, power=problem.power, customers=customers, rule=rule), 0
    )


def cast_network(problem: NetworkProblem, cast: Cast) -> None:
    customers: dict[int, dict[str, int]] = defaultdict(dict)
    for buyer, links in chain(_cast_sources(problem, cast), _cast_cells(problem, cast)):
        for link, flows in Counter(links).items():
            customers[link][buyer] = flows
    step = None
    if cast.casting.method == "paper":
        step = cast.parameters["step"] = cast.casting.step or _cautious_step(problem)
    for row, capacity in enumerate(problem.links.capacity):
        link = agent_id("link", row)
        cast.add(LinkBriefing(id=link, capacity=capacity, customers=customers[row], step=step), row)


def _cast_sources(problem: NetworkProblem, cast: Cast) -> Iterator[tuple[str, Iterable[int]]]:
    sources = problem.sources
    for cohort, rows in cast.cohorts("source", len(sources.paths)):
        own = slice(rows.start, rows.stop)
        hops = list(chain.from_iterable(sources.paths[own]))
        position = {link: at for at, link in enumerate(dict.fromkeys(hops))}
        briefing = SourceBriefing(
            id=cohort,
            links=[agent_id("link", link) for link in position],
            paths=[[position[link] for link in path] for path in sources.paths[own]],
            weight=sources.utilities.weight[own].tolist(),
            alpha=sources.utilities.alpha[own].tolist(),
        )
        cast.add(briefing, rows)
        yield cohort, hops


def _cast_cells(problem: NetworkProblem, cast: Cast) -> Iterator[tuple[str, Iterable[int]]]:
    utilities = problem.wireless.utilities
    for row, cell in enumerate(problem.wireless.cells):
        station, module = agent_id("base-station", row), agent_id("power-module", row)
        users = {agent_id("user", user): user for user in cell.users.tolist()}
        for name, user in users.items():
            briefing = RadioUserBriefing(
                id=name,
                power_module=module,
                subcarriers=problem.wireless.subcarriers,
                weight=utilities.weight.item(user),
                alpha=utilities.alpha.item(user),
                on_a_backbone=bool(cell.path),
            )
            cast.add(briefing, user)
        briefing = PowerModuleBriefing(
            id=module,
            base_station=station,
            links=[agent_id("link", link) for link in cell.path],
            users=list(users),
            snr=cell.radio.snr.tolist(),
            bandwidth=cell.radio.bandwidth,
            temperature=min(max(cast.casting.tolerance / 50, 1e-10), 1e-4),
        )
        cast.add(briefing, row)
        briefing = BaseStationBriefing(
            id=station, power=cell.radio.power, customers={module: 1}, rule="proportional"
        )
        cast.add(briefing, row)
        yield module, cell.path


def _cautious_step(problem: NetworkProblem) -> float:
    """The paper leaves the step open. This one is stable near rates that fill the links evenly."""
    routes, utilities = problem.routes, problem.utilities
    capacity = problem.route_capacity
    rate = routes.fair_share(capacity)
    for _ in range(_FILLING_PASSES):
        rate /= routes.path_max(routes.link_sum(rate) / capacity)
    curvature = np.maximum(utilities.alpha, ON_A_BACKBONE.least_curvature)
    sensitivity = rate / utilities.marginal(rate) / curvature
    return float(1 / routes.link_sum(routes.hops * sensitivity).max())
