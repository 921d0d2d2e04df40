"""From a solver's approximate answer to a feasible allocation and a true bound.

The dual terms are derived here a second time, on purpose: an oracle that borrowed the agents'
formulas would agree with the agents' mistakes.
"""

import math
import sys

import numpy as np
from scipy.special import xlogy

from ..model.arrays import Floats
from ..model.bidding import BiddingProblem
from ..model.network import NetworkProblem
from ..model.utility import Utilities
from .solution import Solution


def _conjugate(utilities: Utilities, price: Floats, ceiling: Floats) -> Floats:
    """max of U(rate) - price * rate, over 0 <= rate <= ceiling."""
    weight, alpha = utilities.weight, utilities.alpha
    wanted = np.where(alpha > 0, np.exp(np.log(weight / price) / alpha), 0)
    rate = np.where(utilities.marginal(ceiling) >= price, ceiling, wanted)
    return utilities.value(rate) - price * rate


def _earnings(level: Floats, gain: Floats) -> Floats:
    """max of level * ln(1 + gain * power) - power, over power >= 0."""
    return np.where(level * gain > 1, xlogy(level, level * gain) - level + 1 / gain, 0)


def _upper_sum(*terms: Floats | float) -> float:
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
    bound = _upper_sum(
        _conjugate(users.utilities, rate_price, users.rate(np.full_like(gain, problem.power))),
        power_price * _earnings(rate_price / np.float64(power_price), gain),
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
) -> Solution:
    """`claim` has the sources' rates and then the users'."""
    routes, capacity = problem.routes, problem.route_capacity
    wired, utilities = len(problem.sources.paths), problem.utilities
    share, power = np.maximum(share, 0), np.maximum(power, 0)
    most, ceiling = np.full(len(claim), np.inf), routes.path_min(capacity)
    link_price = np.where(routes.link_sum(np.ones(len(claim)))[:-1] > 0, link_price, 0)
    terms = [link_price * problem.links.capacity]
    for cell, price in zip(problem.wireless.cells, power_price, strict=True):
        radio, users = cell.radio, cell.users
        share[users] /= np.maximum(share[users].sum(axis=0), 1)
        power[users] /= max(power[users].sum() / radio.power, 1)
        most[wired + users] = radio.rate(share[users], power[users])
        ceiling[wired + users] = np.minimum(ceiling[wired + users], radio.ceiling())
        level = radio.rate_per_nat * rate_price[users, None] / price
        terms += [price * _earnings(level, radio.snr).max(axis=0, initial=0), price * radio.power]
    claim = np.clip(claim, 0, most)
    rate = np.fmin(claim / routes.path_max(routes.link_sum(claim) / capacity), most)
    rate[np.isinf(rate)] = 0
    flow_price = routes.path_sum(np.append(link_price, 0)) + np.append(np.zeros(wired), rate_price)
    allocation = {"source_rate": rate[:wired], "rate": rate[wired:], "share": share, "power": power}
    return Solution(
        {key: allocation[key] for key in problem.quantities},
        float(utilities.value(rate).sum()),
        _upper_sum(_conjugate(utilities, flow_price, ceiling), *terms),
        float(utilities.payment(rate).sum()),
        {("link", row): price for row, price in enumerate(link_price.tolist())}
        | {("base-station", row): price for row, price in enumerate(power_price.tolist())},
    )
