"""From a solver's approximate answer to a feasible allocation and a true bound.

The dual terms are derived here a second time, on purpose: an oracle that borrowed the agents'
formulas would agree with the agents' mistakes.
"""

import math
import sys

import numpy as np
from scipy.special import xlogy

from ..model.arrays import Floats
from ..model.fading import FadingCell
from ..model.problems.bidding import BiddingProblem
from ..model.problems.hybrid import HybridProblem
from ..model.problems.network import NetworkProblem
from ..model.utilities.family import Utilities
from .ranges import Ranges
from .solution import Solution


def conjugate(
    utilities: Utilities, price: Floats, ceiling: Floats, floor: Floats | float = 0
) -> Floats:
    """max of U(rate) - price * rate, over floor <= rate <= ceiling."""
    weight, alpha = utilities.weight, utilities.alpha
    flat = np.where(weight >= price, np.inf, 0)
    wanted = np.where(alpha > 0, np.exp(np.log(weight / price) / alpha) - utilities.shift, flat)
    if utilities.has_own:
        wanted = np.where(utilities.references != "", utilities.demand(price), wanted)
    rate = np.clip(wanted, floor, ceiling)
    best = utilities.value(rate) - price * rate
    if not utilities.concave:  # On a convex piece, the best is at one end.
        best = np.fmax(best, utilities.value(floor + 0 * rate) - price * floor)
    return best


def earnings(level: Floats, gain: Floats) -> Floats:
    """max of level * ln(1 + gain * power) - power, over power >= 0."""
    return np.where(level * gain > 1, xlogy(level, level * gain) - level + 1 / gain, 0)


def upper_sum(*terms: Floats | float) -> float:
    flat = np.hstack(terms)
    if not np.isfinite(flat).all():
        return math.inf
    return float(flat.sum() + 4 * sys.float_info.epsilon * np.abs(flat).sum())


@np.errstate(all="ignore")
def prove_bidding(
    problem: BiddingProblem, power: Floats, rate_price: Floats, power_price: float
) -> Solution:
    users, gain = problem.users, problem.users.gain
    least = np.zeros_like(gain) if users.shannon else 1 / gain
    extra = np.maximum(power - least, 0)
    power = least + extra * (problem.power - least.sum()) / max(extra.sum(), 1e-300)
    rate = users.rate(power)
    # High-SNR power is Shannon power plus 1/gain, which must be paid for in any case.
    bound = upper_sum(
        conjugate(users.utilities, rate_price, users.rate(np.full_like(gain, problem.power))),
        power_price * earnings(rate_price / np.float64(power_price), gain),
        power_price * (problem.power - least.sum()),
    )
    return Solution(
        {"rate": rate, "power": power},
        float(users.utilities.value(rate).sum()),
        bound,
        float(users.utilities.payment(rate).sum()),
        {("base-station", 0): power_price},
    )


@np.errstate(all="ignore")
def prove_network(
    problem: NetworkProblem,
    claim: Floats,
    share: Floats,
    power: Floats,
    link_price: Floats,
    rate_price: Floats,
    power_price: Floats,
    ranges: Ranges | None = None,
) -> Solution:
    """`claim` has the sources' rates and then the users'. The bound is for rates in `ranges`."""
    routes, capacity = problem.routes, problem.route_capacity
    wired, utilities = len(problem.sources.paths), problem.utilities
    share, power = np.maximum(share, 0), np.maximum(power, 0)
    most, ceiling = np.full(len(claim), np.inf), routes.path_min(capacity)
    link_price = np.where(routes.link_sum(np.ones(len(claim)))[:-1] > 0, link_price, 0)
    terms = [link_price * problem.links.capacity]
    for cell, price in zip(problem.wireless.cells, power_price, strict=True):
        radio, users = cell.radio, cell.users
        share[users] /= np.maximum(share[users].sum(axis=0), 1)
        if not cell.sharing and len(users):
            nats = share[users] * np.log1p(radio.snr * power[users] / (share[users] + 1e-300))
            owner = np.arange(len(users))[:, None] == nats.argmax(axis=0)
            share[users], power[users] = owner & (nats > 0), power[users] * (owner & (nats > 0))
        power[users] /= max(power[users].sum() / radio.power, 1)
        most[wired + users] = radio.rate(share[users], power[users])
        ceiling[wired + users] = np.minimum(ceiling[wired + users], radio.ceiling())
        level = radio.rate_per_nat * rate_price[users, None] / price
        terms += [price * earnings(level, radio.snr).max(axis=0, initial=0), price * radio.power]
    claim = np.clip(claim, 0, most)
    rate = np.fmin(claim / routes.path_max(routes.link_sum(claim) / capacity), most)
    rate[np.isinf(rate)] = 0
    flow_price = routes.path_sum(np.append(link_price, 0)) + np.append(np.zeros(wired), rate_price)
    ranges = ranges or Ranges.open(len(claim))
    surplus = conjugate(
        utilities, flow_price, np.clip(ceiling, ranges.low, ranges.high), ranges.low
    )
    allocation = {"source_rate": rate[:wired], "rate": rate[wired:], "share": share, "power": power}
    return Solution(
        {key: allocation[key] for key in problem.quantities},
        float(utilities.value(rate).sum()),
        upper_sum(surplus, *terms),
        float(utilities.payment(rate).sum()),
        {("link", row): price for row, price in enumerate(link_price.tolist())}
        | {("base-station", row): price for row, price in enumerate(power_price.tolist())},
    )


@np.errstate(all="ignore")
def prove_hybrid(
    problem: HybridProblem, claim: Floats, power: Floats, link_price: Floats, power_price: Floats
) -> Solution:
    """`claim` has the sources' rates, and then users' rates that these powers carry."""
    routes, cell, utilities = problem.routes, problem.cell, problem.utilities
    wired, capacity = len(problem.wired.sources.paths), problem.wired.route_capacity
    over = np.max(cell.spent(power).mean(axis=1) / cell.budget, initial=1)
    most = np.append(np.full(wired, np.inf), claim[wired:] / over)
    claim = np.clip(claim, 0, most)
    rate = np.fmin(claim / routes.path_max(routes.link_sum(claim) / capacity), most)
    rate[np.isinf(rate)] = 0
    toll = routes.path_sum(np.append(link_price, 0))
    reward = np.maximum(problem.rewards.weight - toll[wired:], 0)
    bound = upper_sum(
        conjugate(utilities, toll, routes.path_min(capacity))[:wired],
        link_price * capacity[:-1],
        power_price * cell.budget,
        _layered_earnings(cell, reward, power_price),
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


def _layered_earnings(cell: FadingCell, reward: Floats, power_price: Floats) -> Floats:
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
