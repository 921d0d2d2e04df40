"""`bidding`: the power above what a rate of 0 needs is scaled to the budget."""

import numpy as np

from ....model.bidding.problem import BiddingProblem
from ....model.problem import Conditions
from ....protocol.messages import TINY
from ..overheard import Iterate, Overheard, iterate_of, resources_of


@iterate_of.register
def _(problem: BiddingProblem, heard: Overheard, conditions: Conditions) -> Iterate:
    users, present = problem.users, conditions.present("user", len(problem.users.gain))
    budget = conditions.supplied("base-station", [problem.power])
    asked = np.nan_to_num(users.power(heard.rates["user"]))
    for rows, bid in heard.each("user", "bid"):
        if rows.stop - rows.start == 1:
            asked[rows] = bid.bid / bid.price
    least = present * users.power(np.zeros(len(asked)))
    extra = np.maximum(asked - least, 0)
    power = least + extra / max(extra.sum(), TINY) * (budget - least.sum())
    rate = np.where(present, users.rate(power), 0)
    price = heard.prices("base-station", 1)
    surplus = users.surplus(max(price.item(), TINY), users.best_rate(max(price.item(), TINY)))
    resources = resources_of("base-station", price, budget, asked.sum(keepdims=True))
    allocation = {"rate": rate, "power": power}
    return Iterate.of(
        users.utilities, present, rate, surplus, price @ budget, allocation, resources
    )
