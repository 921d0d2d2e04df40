"""Flows over priced links, which `backbone`, `ofdm` and `end-to-end` share."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from ...common.errors import quote
from ...model.arrays import Floats
from ...model.backbone.problem import HybridProblem
from ...model.network.problem import Links, NetworkProblem
from ...protocol.backbone import FadingGrant
from ...protocol.identity import agent_id, split_id
from ...protocol.ofdm import RateGrant
from ...protocol.pricing import Demand
from ..log.audit import Round, audit, differ
from ..pages.figure import Figure
from ..view import NOTICEABLE, View
from .priced_links import PricedLinks, ranking
from .topology import link_map

P = TypeVar("P", bound=NetworkProblem | HybridProblem)


class NetworkView(View[P]):
    @property
    def load(self) -> Floats:
        """Of each link."""
        return self.problem.routes.link_sum(self.rates)[:-1]

    def link_figures(self, links: Links) -> Iterator[Figure]:
        """Of a single link, the first screen has said all."""
        if len(links.names) > 1:
            priced = PricedLinks.of(links, self.load, self.sellers)
            yield link_map(priced, self.problem.routes.paths)
            if priced.price.any():
                yield ranking(priced)

    def bottlenecks(self, role: str, row: int) -> Iterator[str]:
        """A flow's marginal utility is its path's price: the links' prices, and the radio's."""
        routes, rates = self.problem.routes, self.rates
        flow = row + (len(rates) - len(self.allocation["rate"])) * (role == "user")
        utility = self.problem.utilities[flow : flow + 1]
        marginal = utility.marginal(np.maximum(rates[flow], utility.tangent_rate)).item()
        price = f"{marginal:.4g} a unit"
        if rates[flow] == 0 and not utility.concave:
            least = utility.tangent_rate.item()
            yield f"It is blocked: its tangent rate of {least:.4g} costs more than {price}."
        else:
            yield f"It gets a rate of {rates[flow]:.5g}, and would pay {price} for more."
        route = [(n, s) for n in routes.paths[flow] if (s := self.sellers.get(agent_id("link", n)))]
        wired_price, load = sum(link.price for _, link in route), self.load
        whole = max(marginal, wired_price) or 1
        for n, link in sorted(route, key=lambda pair: -pair[1].price):
            if link.price >= NOTICEABLE * whole:
                full = f"carries {load[n]:.5g} of {link.supply:.5g}"
                part = f"its price of {link.price:.4g} is {link.price / whole:.0%} of this flow's"
                yield f"Link {quote(link.name)} {full}, and {part}."
        if role == "user" and (rest := 1 - wired_price / (marginal or np.inf)) >= NOTICEABLE:
            yield from self.radio_bottlenecks(row, rest)

    def rate_asked(self, answer: Any) -> float | None:
        loads = answer.loads.values() if isinstance(answer, Demand) else ()
        return next((load.rate for load in loads), None)

    def radio_bottlenecks(self, row: int, part: float) -> Iterator[str]:
        """Those of a user for whom the radio makes this part of the path's price."""
        return iter(())


@audit.register
def _(demand: Demand, round: Round) -> Iterator[str]:
    for seller, load in demand.loads.items():
        offer = round.one("price", seller)
        price = load.path_price if split_id(seller)[0] != "link" else offer and offer.price
        paid = None if price is None else load.rate * price
        yield from differ(f"its bid to {seller}", load.bid, "its rate at that price costs", paid)


@audit.register
def _(grant: RateGrant | FadingGrant, round: Round) -> Iterator[str]:
    reported = round.reported(grant.to or "", "rate")
    yield from differ("its rate", grant.rate, f"the terms of {grant.to} have", reported)
