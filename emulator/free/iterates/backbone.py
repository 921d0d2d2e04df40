"""Sources and a fading cell on links: as in network.py, with the base station's allotments."""

import numpy as np

from ....agents.backbone.dual_gradient import net_reward
from ....agents.core.demand_limits import surplus
from ....model.backbone.greedy_allocation import FadingCell
from ....model.backbone.problem import HybridProblem
from ....model.problem import Conditions
from ....protocol.identity import agent_id
from ..overheard import Iterate, Overheard, iterate_of, resources_of
from .network import Backbone, flows_present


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
