"""Wired sources and OFDM cells on links: what `backbone`, `ofdm` and `end-to-end` share.

    maximise    Σ_f U_f(x_f) over all flows f, which are the sources and the cells' users
    subject to  each link's capacity, and each cell's power and subcarriers

Each protocol's problem.py writes its own case out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np

from ...common.errors import quote
from ..arrays import Flags, Floats, Ints
from ..channels.radio import Radio
from ..constraint import Constraint, rate_carried, within_budget, within_one
from ..dual_function import DualTerms, Multipliers
from ..problem import Allocation, Conditions, Flows, Population, Problem, Quantity, keep_names
from ..routes import Routes
from ..utilities.family import Utilities


@dataclass(frozen=True)
class Links:
    names: list[str] = field(default_factory=list)
    capacity: Floats = field(default_factory=lambda: np.zeros(0))
    ends: list[tuple[str, str]] = field(default_factory=list)
    """The nodes that each link joins, where the scenario gives them."""
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Where the nodes stand, as far as the scenario says."""
    geographical: bool = False
    """Whether the positions are longitudes and latitudes."""

    def within_capacity(self, routes: Routes, rate: Floats) -> Constraint:
        load = routes.link_sum(rate)[: len(self.capacity)]
        return Constraint("link", "the load", load, "<=", "its capacity is", self.capacity)

    def dual_terms(self, routes: Routes, multipliers: Multipliers) -> tuple[Floats, float]:
        """The price of each route, and Σ_l p_l·c_l."""
        price = multipliers.prices("link", len(self.capacity))
        return routes.path_sum(np.append(price, 0)), float(price @ self.capacity)


@dataclass(frozen=True)
class Sources:
    paths: list[list[int]] = field(default_factory=list)
    utilities: Utilities = field(default_factory=Utilities.of)
    names: list[str] | None = None

    def only(self, kept: Flags) -> "Sources":
        names = keep_names(self.names, kept, "source")
        return Sources(list(compress(self.paths, kept)), self.utilities[kept], names)


@dataclass(frozen=True)
class Cell:
    radio: Radio
    users: Ints
    """The rows of [users] that the radio's rows stand for."""
    path: list[int]
    sharing: bool


@dataclass(frozen=True)
class Wireless:
    cells: list[Cell] = field(default_factory=list)
    utilities: Utilities = field(default_factory=Utilities.of)
    names: list[str] | None = None
    cell_names: list[str] | None = None

    @property
    def subcarriers(self) -> int:
        return self.cells[0].radio.snr.shape[1] if self.cells else 0


@dataclass(frozen=True)
class NetworkProblem(Problem):
    links: Links = field(default_factory=Links)
    sources: Sources = field(default_factory=Sources)
    wireless: Wireless = field(default_factory=Wireless)

    @property
    def populations(self) -> dict[str, Population]:
        wireless = self.wireless
        populations = (
            Population("user", len(wireless.utilities), wireless.names),
            Population("source", len(self.sources.utilities), self.sources.names),
            Population("link", len(self.links.names), self.links.names),
            Population("base-station", len(wireless.cells), wireless.cell_names),
            Population("power-module", len(wireless.cells)),
        )
        return {population.role: population for population in populations}

    @property
    def quantities(self) -> dict[str, Quantity]:
        users, cells = len(self.wireless.utilities), self.wireless.cells
        grid = Quantity("user", (users, self.wireless.subcarriers))
        wired = {"source_rate": Quantity("source", (len(self.sources.utilities),))}
        return {
            **(wired if self.links.names else {}),
            "rate": Quantity("user", (users,)),
            **({"share": grid} if cells else {}),
            "power": grid,
        }

    @property
    def supplies(self) -> dict[str, list[float]]:
        powers = [cell.radio.power for cell in self.wireless.cells]
        return {"link": self.links.capacity.tolist(), "base-station": powers}

    @property
    def gains_a_user(self) -> int:
        return self.wireless.subcarriers

    @property
    def convex(self) -> bool:
        return self.wireless.utilities.concave and all(c.sharing for c in self.wireless.cells)

    @cached_property
    def utilities(self) -> Utilities:
        """Of all flows: the sources, then the users."""
        return self.sources.utilities + self.wireless.utilities

    @cached_property
    def routes(self) -> Routes:
        """Of all flows. A cell with no backbone crosses one extra link, which has no limit."""
        links = len(self.links.names)
        paths: list[list[int]] = [[]] * len(self.wireless.utilities)
        for cell in self.wireless.cells:
            for user in cell.users:
                paths[user] = cell.path or [links]
        return Routes([*self.sources.paths, *paths], links + 1)

    @property
    def route_capacity(self) -> Floats:
        """Of the links of `routes`, the extra one included."""
        return np.append(self.links.capacity, np.inf)

    @property
    def flows(self) -> Flows:
        wired, ceiling = len(self.sources.paths), self.routes.path_min(self.route_capacity)
        for cell in self.wireless.cells:
            own = wired + cell.users
            ceiling[own] = np.minimum(ceiling[own], cell.radio.ceiling())
        return Flows(self.utilities, ceiling, wired)

    def infeasibility(self) -> str | None:
        for cell in self.wireless.cells:
            need_rate = self.wireless.utilities.need_rate[cell.users]
            unserved, lack = ~cell.radio.reachable[need_rate], "has a gain of 0 on every subcarrier"
            if not cell.sharing and not unserved.any():
                unserved, lack = (
                    cell.radio[need_rate].unmatched(),
                    "is left without a whole subcarrier",
                )
            if unserved.any():
                name = self.populations["user"].name(int(cell.users[need_rate][unserved][0]))
                return f"{quote(name)} {lack}, and its utility is minus infinity at a rate of 0"
        return None

    def findings(self, allocation: Allocation, conditions: Conditions) -> dict[str, Any]:
        utilities, users = self.wireless.utilities, self.populations["user"]
        if self.convex:
            return {}
        rate, present = allocation["rate"], conditions.present("user", users.size)
        groups = {
            "active": rate > 0,
            "blocked": present & (rate == 0),
            "below_tangent": (rate > 0) & (rate < utilities.tangent_rate * (1 - 1e-6)),
        }
        names = {
            key: list(map(users.name, np.flatnonzero(who).tolist())) for key, who in groups.items()
        }
        return names | {"duality_gap_bound": float(utilities.greatest_dip()[present].sum())}

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        yield self.links.within_capacity(self.routes, self.flows.rates(allocation))
        if not (cells := self.wireless.cells):
            return
        share, power = allocation["share"], allocation["power"]
        (carried, part), fullest = np.zeros((2, len(share))), np.zeros(len(cells))
        for row, cell in enumerate(cells):
            held = share[cell.users]
            carried[cell.users] = cell.radio.rate(held, power[cell.users])
            fullest[row] = held.sum(axis=0).max()
            if not cell.sharing:
                part[cell.users] = np.abs(held - held.round()).max(axis=1)
        yield rate_carried(allocation["rate"], "<=", carried)
        yield Constraint("user", "a part of a share", part, "<=", "whole ones leave", 0 * part)
        yield within_one(fullest)
        spent = np.array([power[cell.users].sum() for cell in cells])
        yield within_budget(spent, np.array(self.supplies["base-station"]))

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms:
        price, sellers = self.links.dual_terms(self.routes, multipliers)
        for row, cell in enumerate(self.wireless.cells):
            rate_price = multipliers.vector("power-module", row, "rate_price", len(cell.users))
            power_price = multipliers.vector("power-module", row, "power_price", 1).item()
            price[len(self.sources.paths) + cell.users] += rate_price
            sellers += power_price * cell.radio.power
            sellers += cell.radio.dual_value(rate_price, max(power_price, 1e-300))
        return DualTerms(self.utilities.surplus(price, self.flows.ceiling), sellers)

    def under(self, conditions: Conditions) -> Self:
        sources, wireless = self.sources, self.wireless
        source_present = conditions.present("source", len(sources.utilities))
        user_present = conditions.present("user", len(wireless.utilities))
        new_row = np.cumsum(user_present) - 1
        power = conditions.supplied("base-station", self.supplies["base-station"])
        cells = []
        for cell, budget in zip(wireless.cells, power.tolist(), strict=True):
            snr, kept = conditions.faded(cell.radio.snr, cell.users), user_present[cell.users]
            radio = Radio(snr[kept], cell.radio.bandwidth, budget)
            cells.append(replace(cell, radio=radio, users=new_row[cell.users[kept]]))
        return replace(
            self,
            links=replace(self.links, capacity=conditions.supplied("link", self.links.capacity)),
            sources=sources.only(source_present),
            wireless=Wireless(
                cells,
                wireless.utilities[user_present],
                keep_names(wireless.names, user_present),
                wireless.cell_names,
            ),
        )
