"""`interference`: the rates are those that the powers on the air give, so nothing is scaled."""

import numpy as np

from ....model.interference.certificate import certify
from ....model.interference.problem import InterferenceProblem
from ....model.problem import Conditions
from ....protocol.messages import HUGE
from ..overheard import Iterate, Overheard, iterate_of


@iterate_of.register
def _(problem: InterferenceProblem, heard: Overheard, conditions: Conditions) -> Iterate:
    utilities, size = problem.utilities, len(problem.gain)
    power, marginal, rate, price = np.zeros((4, size))
    for row, transmission in heard.each("user", "transmission"):
        power[row], marginal[row] = transmission.power, transmission.worth
    power, present = np.minimum(power, problem.max_power), conditions.present("user", size)
    term, on_air = np.inf, np.flatnonzero(present)
    if len(on_air) and power[on_air].all():
        least = np.where(utilities.alpha == 0, utilities.weight, 0)
        headroom = np.nan_to_num(np.log(problem.max_power / power), posinf=0)
        columns = (column[on_air] for column in (problem.noise, power, marginal, least, headroom))
        rate[on_air], price[on_air], term = certify(problem.gain[np.ix_(on_air, on_air)], *columns)
    else:
        rate[on_air] = -np.inf
    surplus, allocation = (
        utilities.surplus(price, np.full(size, HUGE)),
        {"rate": rate, "power": power},
    )
    return Iterate.of(utilities, present, rate, surplus, term, allocation, {})
