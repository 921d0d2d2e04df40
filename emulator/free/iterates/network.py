"""Sources and OFDM cells on links: each flow is divided by the highest load/capacity on its route.

A user's rate is that which its power module has allotted, with the powers scaled into the budget.
"""

from dataclasses import replace

import numpy as np

from ....agents.core.demand_limits import surplus
from ....model.arrays import Flags, Floats
from ....model.network.problem import NetworkProblem
from ....model.problem import Conditions
from ....model.routes import Routes
from ....protocol.control import Resource
from ....protocol.identity import agent_id
from ....protocol.messages import TINY
from ..overheard import Iterate, Overheard, iterate_of, resources_of


class Backbone:
    """The links under the rates that flows ask for, with the extra one of `routes` at the end."""

    def __init__(
        self, problem: NetworkProblem, routes: Routes, heard: Overheard, conditions: Conditions
    ) -> None:
        self._routes, self._capacity = routes, conditions.supplied("link", problem.links.capacity)
        self._price = heard.prices("link", len(self._capacity))
        self.path_price = routes.path_sum(np.append(self._price, 0))
        self.narrowest = routes.path_min(np.append(self._capacity, np.inf))
        self.dual_value = float(self._price @ self._capacity)

    def carry(self, asked: Floats) -> tuple[Floats, dict[str, Resource]]:
        """The rates scaled to fit, and each link's state."""
        load = self._routes.link_sum(asked)[:-1]
        fullness = self._routes.path_max(np.append(load / self._capacity, 0))
        rate = np.where(fullness > 0, asked / fullness, asked)
        return rate, resources_of("link", self._price, self._capacity, load)


def flows_present(heard: Overheard, conditions: Conditions) -> Flags:
    sources, users = (conditions.present(r, len(heard.rates[r])) for r in ("source", "user"))
    return np.append(sources, users)


@iterate_of.register
def _(problem: NetworkProblem, heard: Overheard, conditions: Conditions) -> Iterate:
    backbone, wireless = Backbone(problem, problem.routes, heard, conditions), problem.wireless
    wired, present = len(heard.rates["source"]), flows_present(heard, conditions)
    asked = np.append(np.nan_to_num(heard.rates["source"]), np.zeros(len(wireless.utilities)))
    price, ceiling, most = (
        backbone.path_price.copy(),
        backbone.narrowest,
        np.full(len(asked), np.inf),
    )
    share, power = np.zeros((2, len(wireless.utilities), wireless.subcarriers))
    budget = conditions.supplied("base-station", problem.supplies["base-station"])
    power_price, bought = heard.prices("base-station", len(budget)), np.zeros(len(budget))
    terms = backbone.dual_value + power_price @ budget
    for row, cell in enumerate(wireless.cells):
        radio, users, flows = replace(cell.radio, power=budget[row]), cell.users, wired + cell.users
        for user in users[present[flows]].tolist():
            if grant := heard.newest("power-module", row, "rate-grant", agent_id("user", user)):
                share[user, grant.subcarriers], power[user, grant.subcarriers] = (
                    grant.share,
                    grant.power,
                )
                asked[wired + user] = grant.rate
                price[wired + user] = max(grant.price, price[wired + user])
        if bid := heard.newest("power-module", row, "bid"):
            bought[row] = bid.bid / bid.price
        share[users] /= np.maximum(share[users].sum(axis=0), 1)
        power[users] /= max(power[users].sum() / radio.power, 1)
        most[flows] = radio.rate(share[users], power[users])
        ceiling[flows] = np.minimum(ceiling[flows], radio.ceiling())
        rate_price = (price - backbone.path_price)[flows]
        terms += radio.dual_value(rate_price, max(power_price[row], TINY))
    rate, resources = backbone.carry(np.minimum(asked, most))
    rate = np.minimum(rate, most)
    resources |= resources_of("base-station", power_price, budget, bought)
    arrays = {"source_rate": rate[:wired], "rate": rate[wired:], "share": share, "power": power}
    allocation = {key: arrays[key] for key in problem.quantities}
    surpluses = surplus(problem.utilities, price, ceiling)
    return Iterate.of(problem.utilities, present, rate, surpluses, terms, allocation, resources)
