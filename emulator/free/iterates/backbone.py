"""Sources with several routes, and a fading cell with its base station's allotments."""

import numpy as np

from ....agents.backbone.dual_gradient import net_reward
from ....agents.backbone.multipath.source import surplus_of
from ....agents.core.demand_limits import surplus
from ....model.backbone.fitting import Usage, fitted, meets_minimum, reserved_part
from ....model.backbone.greedy_allocation import FadingCell
from ....model.backbone.multipath import MultipathProblem
from ....model.backbone.problem import HybridProblem
from ....model.problem import Conditions
from ....protocol.identity import agent_id
from ..overheard import Iterate, Overheard, iterate_of, resources_of
from .network import Backbone, flows_present


@iterate_of.register
def _(problem: MultipathProblem, heard: Overheard, conditions: Conditions) -> Iterate:
    sources, routes, by_route = problem.sources, problem.routes, problem.quantities["path_rate"]
    capacity, asked = conditions.supplied("link", problem.links.capacity), np.zeros(by_route.shape)
    for rows, demand in heard.each("source", "demand"):
        span, rates = by_route.span(range(rows.start, rows.stop)), demand.path_rates or demand.rates
        if rates and len(rates) == len(span):
            asked[span.start : span.stop] = rates
    price, present = heard.prices("link", len(capacity)), flows_present(heard, conditions)
    loads = map(routes.link_sum, (asked, reserved_part(sources, asked)))
    usage = Usage(np.append(capacity, np.inf), *loads)
    rate, width = fitted(sources, routes, asked, usage), routes.path_min(usage.capacity)
    total, path_price = sources.sets.total(rate), routes.path_sum(np.append(price, 0))
    surpluses = surplus_of(sources, path_price, sources.sets.total(width))
    allocation = {"source_rate": total, "rate": np.zeros(0), "power": np.zeros((0, 0))}
    resources = resources_of("link", price, capacity, usage.load[:-1])
    met = np.where(meets_minimum(sources, total), total, -1)
    terms = (surpluses, price @ capacity, allocation | {"path_rate": rate}, resources)
    return Iterate.of(problem.utilities, present, met, *terms)


@iterate_of.register
def _(problem: HybridProblem, heard: Overheard, conditions: Conditions) -> Iterate:
    backbone, cell = Backbone(problem.wired, problem.routes, heard, conditions), problem.cell
    wired, present = len(heard.rates["source"]), flows_present(heard, conditions)
    served, spender = present[wired:], "base-station" if cell.downlink else "user"
    budget = conditions.supplied(spender, cell.budget)
    allotted, power, power_price = np.zeros(len(served)), np.zeros_like(cell.gain), 0 * budget
    for user in np.flatnonzero(served).tolist():
        if grant := heard.newest("base-station", 0, "fading-grant", agent_id("user", user)):
            allotted[user], power[user] = grant.rate, grant.power
            power_price[0 if cell.downlink else user] = grant.power_price
    heard.rates["user"] = np.where(served, allotted, np.nan)
    spent = cell.spent(power).mean(axis=1)
    over = np.max(spent / budget, initial=1)
    rate, resources = backbone.carry(
        np.append(np.nan_to_num(heard.rates["source"]), allotted / over)
    )
    rate[wired:] = np.minimum(rate[wired:], allotted / over)
    reward = net_reward(problem.rewards.weight, backbone.path_price[wired:])[served]
    spenders = slice(None) if cell.downlink else served
    own = FadingCell(cell.gain[served], budget[spenders], cell.downlink)
    terms = backbone.dual_value + own.dual_value(reward, power_price[spenders] * reward.any())
    surpluses = surplus(problem.utilities, backbone.path_price, backbone.narrowest)
    surpluses[wired:] = 0
    allocation = {"source_rate": rate[:wired], "rate": rate[wired:], "power": power / over}
    resources |= resources_of(spender, power_price, budget, spent)
    return Iterate.of(problem.utilities, present, rate, surpluses, terms, allocation, resources)
