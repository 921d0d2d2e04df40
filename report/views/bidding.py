"""`bidding`, and the bids with which power modules buy power in other protocols."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.bidding.problem import BiddingProblem
from ...protocol.bidding import Bid, Grant
from ...protocol.identity import split_id
from ..log.audit import Round, audit, differ
from ..pages.figure import Figure
from ..pages.user_charts import by_gain
from ..view import View, view_of


@view_of.register(BiddingProblem)
class BiddingView(View[BiddingProblem]):
    def bottlenecks(self, role: str, row: int) -> Iterator[str]:
        gain = self.problem.users.gain[row]
        yield f"It gets a rate of {self.rates[row]:.5g}, with a gain of {gain:.4g}."
        yield f"Its limit is {self.power_budget(0, self.allocation['power'][row])}."

    def rate_asked(self, answer: Bid) -> float:
        users = self.problem.users
        alone = replace(users, gain=users.gain[split_id(answer.sender)[1]])
        return float(alone.rate(np.array(answer.bid / answer.price)))

    def figures(self) -> Iterator[Figure]:
        yield by_gain(self.problem, self.problem.users.gain, self.allocation["power"])


@audit.register
def _(bid: Bid, round: Round) -> Iterator[str]:
    role, cell = split_id(bid.sender)
    station = f"base-station-{cell if role == 'power-module' else 0}"
    offer = round.one("price", station, bid.sender) or round.one("price", station)
    if not (offer and (grant := round.one("grant", station))):
        return
    if role == "power-module":
        yield from differ("its bid", bid.bid, "the grant is for", grant.price * offer.supply)
        if bid.slope:  # A module that takes the price as given states a slope.
            offered = offer.price or None
            yield from differ("the price that it answers", bid.price, "the offer was", offered)
        return
    yield from differ("the price that it answers", bid.price, "the offer was", offer.price or None)
    power = grant.power_for(bid)
    yield from round.against_terms("the power that it buys", power, bid.sender, "power")


@audit.register
def _(grant: Grant, round: Round) -> Iterator[str]:
    bids, terms = round.all("bid"), round.one("terms", grant.sender)
    from_users = all(split_id(bid.sender)[0] == "user" for bid in bids)
    if round.has_all_answers and terms and terms.resource and from_users:
        wanted = math.fsum(bid.bid / bid.price for bid in bids)
        yield from differ("its demand", terms.resource.demand, "the bids want", wanted)
