"""`spectrum`: the prices of bands and of power, and who holds what."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.spectrum.problem import SpectrumProblem
from ...protocol.spectrum import BandGrant, BandPrices, Usage
from ..log.audit import Round, audit, differ
from ..pages.figure import Figure
from ..pages.user_charts import by_gain, heat_map
from ..view import BAND_PRICE, POWER_PRICE, Quoted, View, quoted_in, view_of


@view_of.register(SpectrumProblem)
class SpectrumView(View[SpectrumProblem]):
    def bottlenecks(self, role: str, row: int) -> Iterator[str]:
        share, power = (np.atleast_1d(self.allocation[key][row]) for key in ("share", "power"))
        yield f"It gets a rate of {self.rates[row]:.5g}."
        if not (weighted := power.sum() * self.problem.power_weight[row]):
            yield "At its gain, bandwidth and power cost more than rate is worth to it."
            return
        yield f"One limit is {self.power_budget(0, weighted)}."
        where = f", most in band {share.argmax()}" * (len(share) > 1)
        yield f"The other is bandwidth: it has {share.mean():.3%} of it{where}."
        if (seller := self.sellers.get("base-station-0")) and len(seller.band_prices) == len(share):
            part = 1 / (1 + share @ seller.band_prices / (weighted * seller.price))
            yield f"Power is {part:.0%} of what it pays."

    def figures(self) -> Iterator[Figure]:
        problem, share = self.problem, self.allocation["share"]
        if problem.gains_a_user > 1:
            yield heat_map(problem, "Who holds each band", share, "Band", "Share of the band")
        else:
            yield by_gain(problem, problem.gain.ravel(), share, "Bandwidth (share of the band)")
            yield by_gain(problem, problem.gain.ravel(), self.allocation["power"])


@quoted_in.register
def _(quote: BandPrices) -> Iterator[tuple[Quoted, float]]:
    if quote.price is not None:
        yield Quoted(*POWER_PRICE, quote.sender), quote.price[-1]
        for band, price in enumerate(quote.price[:-1]):
            yield Quoted(*BAND_PRICE, quote.sender, band), price


@audit.register
def _(usage: Usage, round: Round) -> Iterator[str]:
    for grant in round.all("band-grant"):
        share = grant.allots(usage)["share"]
        yield from round.against_terms("the share that it gets", share, usage.sender, "share")


@audit.register
def _(grant: BandGrant, round: Round) -> Iterator[str]:
    if round.has_all_answers and (terms := round.one("terms", grant.sender)) and terms.resource:
        wanted = math.fsum(power for usage in round.all("usage") for power in usage.amount[-1:])
        yield from differ("its demand for power", terms.resource.demand, "the users want", wanted)
