"""A feasible allocation and a true bound for sources and OFDM cells on links."""

import numpy as np

from ...model.arrays import Floats
from ...model.network.problem import NetworkProblem
from ..certificate import conjugate, upper_sum, water_filling_value
from ..ranges import Ranges
from ..solution import Solution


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
        terms += [
            price * water_filling_value(level, radio.snr).max(axis=0, initial=0),
            price * radio.power,
        ]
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
