"""A feasible allocation and a true bound for a fading cell on a backbone.

Powers are scaled into their budgets, and each flow by the fullest link on its route. Any p and μ
bound the optimum by the dual function:

    Σ_s max_x (U_s(x) - q_s·x) + p·c + μ·P_max + E[∫ max(0, max_i u_i(z)) dz]

u_i is the greedy allocation's marginal utility, at the reward max(0, θ·r_i - q_i).
"""

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.greedy_allocation import FadingCell
from ...model.backbone.problem import HybridProblem
from ..certificate import conjugate, upper_sum
from ..solution import Solution


@np.errstate(all="ignore")
def certify(
    problem: HybridProblem, demand: Floats, power: Floats, link_price: Floats, power_price: Floats
) -> Solution:
    """`demand` has the sources' rates, and then users' rates that these powers carry."""
    routes, cell, utilities = problem.routes, problem.cell, problem.utilities
    wired, capacity = len(problem.wired.sources.paths), problem.wired.route_capacity
    over = np.max(cell.spent(power).mean(axis=1) / cell.budget, initial=1)
    most = np.append(np.full(wired, np.inf), demand[wired:] / over)
    demand = np.clip(demand, 0, most)
    rate = np.fmin(demand / routes.path_max(routes.link_sum(demand) / capacity), most)
    rate[np.isinf(rate)] = 0
    path_price = routes.path_sum(np.append(link_price, 0))
    reward = np.maximum(problem.rewards.weight - path_price[wired:], 0)
    bound = upper_sum(
        conjugate(utilities, path_price, routes.path_min(capacity))[:wired],
        link_price * capacity[:-1],
        power_price * cell.budget,
        _layered_value(cell, reward, power_price),
    )
    spender = "base-station" if cell.downlink else "user"
    return Solution(
        {"source_rate": rate[:wired], "rate": rate[wired:], "power": power / over},
        float(utilities.value(rate).sum()),
        bound,
        float(utilities.payment(rate).sum()),
        {("link", row): price for row, price in enumerate(link_price.tolist())}
        | {(spender, row): price for row, price in enumerate(power_price.tolist())},
    )


def _layered_value(cell: FadingCell, reward: Floats, power_price: Floats) -> Floats:
    """Each user's reward less cost, over the levels at which no other user would earn more.

    At the level z, a user earns reward / (2 * (noise + z)) - cost for each unit of z.
    """
    states, ones = cell.gain.shape[1], np.ones_like(cell.gain)
    useful, half = (cell.gain > 0) & (reward > 0)[:, None], reward[:, None] / 2 * ones
    noise = 1 / cell.gain if cell.downlink else ones
    cost = power_price[:, None] * (ones if cell.downlink else 1 / cell.gain)
    top = states * (cell.budget if cell.downlink else cell.budget @ cell.gain)
    earned = np.zeros(len(reward))
    for user in range(len(reward)):
        # It beats another where lead + closing * z > 0.
        if cell.downlink:
            lead, closing = half[user] * noise - half * noise[user], half[user] - half
        else:
            lead, closing = half[user] - half + cost - cost[user], cost - cost[user]
        later = np.arange(len(reward))[:, None] >= user
        beaten = useful & (closing == 0) & np.where(later, lead < 0, lead <= 0)
        low = np.where(useful & (closing > 0), -lead / closing, 0).max(axis=0, initial=0)
        high = np.where(useful & (closing < 0), -lead / closing, top).min(axis=0)
        high = np.fmin(np.minimum(high, top), half[user] / cost[user] - noise[user])
        width = np.where(useful[user] & ~beaten.any(axis=0), np.maximum(high - low, 0), 0)
        gain = half[user] * np.log1p(width / (noise[user] + low)) - cost[user] * width
        earned[user] = np.where(width > 0, gain, 0).mean()
    return earned
