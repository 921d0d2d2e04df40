"""A network's convex relaxation as a smoothed dual, and the way back from a clearing of it."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.network.problem import NetworkProblem
from ...model.network.smoothed_dual import Clearing, SmoothedDual
from ...model.ofdm.fixed_assignment import FixedAssignment
from ...model.ofdm.rounding import Grants, Rounding
from ...model.utilities.family import Utilities
from ..solution import Solution
from .certificate import certify


class Relaxation:
    """A user with no gain at all gets nothing, and is left out of the dual.

    The dual may have `fitted` utilities in place of the problem's.
    """

    def __init__(self, problem: NetworkProblem, fitted: Utilities | None = None) -> None:
        self.problem, wired = problem, len(problem.sources.paths)
        cells = problem.wireless.cells
        self._rows = [row for row, cell in enumerate(cells) if cell.radio.reachable.any()]
        self._cells = cells = [cells[row] for row in self._rows]
        self._members = [cell.users[cell.radio.reachable] for cell in cells]
        self._radios = [cell.radio[cell.radio.reachable] for cell in cells]
        self.flows = np.concatenate([np.arange(wired), *(wired + users for users in self._members)])
        paths = [cell.path for cell in cells for _ in range(cell.radio.reachable.sum())]
        paths, capacity = problem.sources.paths + paths, problem.links.capacity
        utilities = problem.utilities if fitted is None else fitted
        self.dual = SmoothedDual(utilities[self.flows], paths, capacity, self._radios)

    def demand(self, clearing: Clearing | None) -> Floats:
        """Of all the problem's flows."""
        rate = np.zeros(len(self.problem.utilities))
        rate[self.flows] = clearing.demand if clearing else 0
        return rate

    def flow_price(self, clearing: Clearing) -> Floats:
        """What each of the problem's flows pays for rate, to the links and to its radio."""
        price = self.problem.routes.path_sum(np.append(clearing.link_price, 0))
        for users, rate_price in zip(self._members, clearing.rate_prices, strict=True):
            price[len(self.problem.sources.paths) + users] += rate_price
        return price

    def grants(self, clearing: Clearing, accuracy: float | None = None) -> list[Grants]:
        """Each cell's, within what its route carries of its demand."""
        problem, routes, rate = self.problem, self.problem.routes, self.demand(clearing)
        headroom = 1 / routes.path_max(routes.link_sum(rate) / problem.route_capacity)
        grants = []
        for at, users in enumerate(self._members):
            own, sharing = len(problem.sources.paths) + users, self._cells[at].sharing
            utilities, supply = problem.utilities[own], clearing.supplies[at]
            rounding = Rounding(self._radios[at], utilities, sharing, supply, rate[own])
            grants.append(rounding.grants(headroom.item(own[0]), accuracy))
        return grants

    def unrounded_grants(self, clearing: Clearing) -> list[Grants]:
        """The demands as they are. It suits cells in which each subcarrier has one taker."""
        rate, grants = self.demand(clearing)[len(self.problem.sources.paths) :], []
        for at, radio in enumerate(self._radios):
            share, power = radio.within_budget(clearing.supplies[at])
            own = np.minimum(rate[self._members[at]], radio.rate(share, power))
            if not self._cells[at].sharing:
                fixed = FixedAssignment(radio, radio.snr.argmax(axis=0)[None])
                power = fixed.power(own[None]) * (radio.snr > 0)
                share = (power > 0).astype(float)
            grants.append(Grants(own, share, power))
        return grants

    def certified(self, clearing: Clearing | None, grants: Sequence[Grants] = ()) -> Solution:
        problem, wireless, rate = self.problem, self.problem.wireless, self.demand(clearing)
        rate_price, power_price = np.zeros(len(wireless.utilities)), np.zeros(len(wireless.cells))
        share, power = np.zeros((2, len(rate_price), wireless.subcarriers))
        link_price = np.zeros(len(problem.links.names))
        if clearing is not None:
            link_price, power_price[self._rows] = clearing.link_price, clearing.power_prices
            for at, granted in enumerate(grants or self.grants(clearing)):
                users = self._members[at]
                share[users], power[users] = granted.share, granted.power
                rate_price[users] = clearing.rate_prices[at]
                if not problem.convex:
                    rate[len(problem.sources.paths) + users] = granted.rate
        return certify(problem, rate, share, power, link_price, rate_price, power_price)
