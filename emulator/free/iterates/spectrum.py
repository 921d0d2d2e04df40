"""`spectrum`: the shares of each band, and the powers, are scaled to the supply."""

from dataclasses import replace

import numpy as np

from ....agents.core.agent import bounded
from ....agents.core.demand_limits import surplus
from ....model.arrays import Floats
from ....model.problem import Conditions
from ....model.spectrum.best_response import Users
from ....model.spectrum.problem import SpectrumProblem
from ....protocol.control import Resource
from ....protocol.messages import TINY
from ..overheard import Iterate, Overheard, iterate_of


@iterate_of.register
def _(problem: SpectrumProblem, heard: Overheard, conditions: Conditions) -> Iterate:
    size, bands = problem.gain.shape
    budget = conditions.supplied("base-station", [problem.power]).item()
    radio, supply = replace(problem.radio, power=budget), np.append(np.ones(bands), budget)
    offer = heard.newest("base-station", 0, "band-prices")
    price = np.array((offer and offer.price) or [TINY] * (bands + 1))
    share, power = _asked(Users(radio, problem.utilities), heard)
    demand = np.append(share.sum(axis=0), power.sum())
    scale = np.fmin(supply / demand, 1e100)
    share, power = share * scale[:-1], power * scale[-1]
    rate, shape = radio.rate(share, power), problem.quantities["share"].shape
    power /= problem.power_weight[:, None]
    allocation = {"rate": rate, "share": share.reshape(shape), "power": power.reshape(shape)}
    rate_price = Users(radio, problem.utilities).rate_price(price)
    terms = surplus(problem.utilities, rate_price, radio.ceiling())
    *band_prices, power_price = price.tolist()
    station = Resource(
        price=power_price, supply=budget, demand=bounded(demand[-1]), band_prices=band_prices
    )
    present, resources = conditions.present("user", size), {"base-station-0": station}
    return Iterate.of(
        problem.utilities, present, rate, terms, price @ supply, allocation, resources
    )


def _asked(users: Users, heard: Overheard) -> tuple[Floats, Floats]:
    """A message has sums over bands and over a cohort. Its prices tell how they are made up."""
    share, power = np.zeros_like(users.radio.snr), np.zeros_like(users.radio.snr)
    for rows, usage in heard.each("user", "usage"):
        if len(usage.amount) != len(usage.price) or len(usage.amount) != share.shape[1] + 1:
            continue
        if share[rows].size == 1:
            share[rows], power[rows] = usage.amount
            continue
        own = Users(users.radio[rows], users.utilities[rows])
        wanted = own.best_response(np.maximum(usage.price, TINY), usage.temperature)
        scale = usage.amount / np.maximum(wanted.amount, TINY)
        share[rows], power[rows] = wanted.share * scale[:-1], wanted.power * scale[-1]
    return np.nan_to_num(share), np.nan_to_num(power)
