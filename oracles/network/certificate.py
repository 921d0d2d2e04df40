"""A feasible allocation and a true bound for sources and OFDM cells on links.

The allocation is a solver's, scaled down until it meets every constraint. The bound is the dual
function, which is above the optimum at any prices p, λ and μ that are not negative:

    Σ_f max_x (U_f(x) - q_f·x) + Σ_l p_l·c_l + Σ_cells (μ·P_max + Σ_n max_k Φ_kn)
    Φ_kn = max_P (λ_k·B·log2(1 + g_kn·P) - μ·P)

q_f is the sum of p on the flow's path, plus λ for a radio user.
"""

import numpy as np

from ...model.arrays import Floats
from ...model.network.problem import NetworkProblem
from ..certificate import break_even_price, conjugate, upper_sum, water_filling_value
from ..ranges import Ranges
from ..solution import Solution


@np.errstate(all="ignore")
def certify(
    problem: NetworkProblem,
    rate: Floats,
    share: Floats,
    power: Floats,
    link_price: Floats,
    rate_price: Floats,
    power_price: Floats,
    ranges: Ranges | None = None,
) -> Solution:
    """`rate` has the sources and then the users. The bound is for rates in `ranges`."""
    routes, capacity = problem.routes, problem.route_capacity
    wired, utilities = len(problem.sources.paths), problem.utilities
    share, power = np.maximum(share, 0), np.maximum(power, 0)
    radio_rate, ceiling = np.full(len(rate), np.inf), routes.path_min(capacity)
    link_price = np.where(routes.link_sum(np.ones(len(rate)))[:-1] > 0, link_price, 0)
    rate_price = rate_price.copy()
    terms = [link_price * problem.links.capacity]
    for cell, price in zip(problem.wireless.cells, power_price, strict=True):
        radio, users = cell.radio, cell.users
        share[users] /= np.maximum(share[users].sum(axis=0), 1)
        if not cell.sharing and len(users):
            nats = share[users] * np.log1p(radio.snr * power[users] / (share[users] + 1e-300))
            owner = np.arange(len(users))[:, None] == nats.argmax(axis=0)
            share[users], power[users] = owner & (nats > 0), power[users] * (owner & (nats > 0))
        power[users] /= max(power[users].sum() / radio.power, 1)
        radio_rate[wired + users] = radio.rate(share[users], power[users])
        ceiling[wired + users] = np.minimum(ceiling[wired + users], radio.ceiling())
        best_gain = radio.rate_per_nat * radio.snr.max(axis=1)
        rate_price[users] = break_even_price(rate_price[users], price, best_gain)
        level = radio.rate_per_nat * rate_price[users, None] / price
        best = water_filling_value(level, radio.snr).max(axis=0, initial=0)
        terms += [price * best, price * radio.power]
    rate = np.clip(rate, 0, radio_rate)
    rate = np.fmin(rate / routes.path_max(routes.link_sum(rate) / capacity), radio_rate)
    rate[np.isinf(rate)] = 0
    flow_price = routes.path_sum(np.append(link_price, 0)) + np.append(np.zeros(wired), rate_price)
    ranges = ranges or Ranges.open(len(rate))
    ceiling = np.clip(ceiling, ranges.low, ranges.high)
    surplus = conjugate(utilities, flow_price, ceiling, ranges.low)
    allocation = {"source_rate": rate[:wired], "rate": rate[wired:], "share": share, "power": power}
    return Solution(
        {key: allocation[key] for key in problem.quantities},
        float(utilities.value(rate).sum()),
        upper_sum(surplus, *terms),
        float(utilities.payment(rate).sum()),
        {("link", row): price for row, price in enumerate(link_price.tolist())}
        | {("base-station", row): price for row, price in enumerate(power_price.tolist())},
    )
