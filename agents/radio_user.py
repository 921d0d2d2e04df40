"""A user in an OFDM cell: it buys rate from the power module, and keeps its utility to itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from ..model.utility import Utilities
from ..protocol.messages import Demand, Load, Price, RateGrant, Settlement
from .account import Account
from .agent import Briefing, Context, bounded
from .appetite import IN_A_LONE_CELL, ON_A_BACKBONE, Appetite, surplus
from .exchange import Exchange
from .trader import Trader


class RadioUserBriefing(Briefing):
    agent: Literal["radio-user"] = "radio-user"
    power_module: str
    subcarriers: int
    weight: float
    alpha: float
    on_a_backbone: bool

    def build(self, context: Context) -> "RadioUser":
        return RadioUser(self, context)


@dataclass(frozen=True)
class _Request:
    offer: Price
    load: Load
    appetite: Appetite | None


class RadioUser(Trader[Load, _Request]):
    def __init__(self, briefing: RadioUserBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, [briefing.power_module])
        self._utilities = Utilities.of([briefing.weight], [briefing.alpha])
        self._subcarriers = briefing.subcarriers
        steady = briefing.on_a_backbone or context.step_limit is not None
        self._inertia = ON_A_BACKBONE if steady else IN_A_LONE_CELL
        self._appetite: Appetite | None = None

    def decide(self, exchange: Exchange[Load]) -> _Request:
        (offer,) = exchange.prices.values()
        if offer.share == 0 or offer.supply == 0:
            return _Request(
                offer, Load(rate=0, bid=0, slope=0, path_price=0, step=offer.step), None
            )
        rate = share = np.array([offer.share])
        appetite = self._appetite or Appetite(self._utilities, self._inertia, share)
        if offer.price is not None:
            price = np.array([offer.price])
            rate = appetite.demand(price, np.array([offer.supply]))
            appetite = appetite.after(rate, price, share)
        amount, worth = rate.item(), appetite.worth(rate).item()
        load = Load(
            rate=bounded(amount),
            bid=bounded(amount * worth),
            slope=bounded(amount * appetite.elasticity.item()),
            path_price=bounded(worth),
            step=offer.step,
        )
        return _Request(offer, load, appetite)

    def answer(self, plan: _Request) -> list[Demand]:
        return [Demand(**self.envelope(), loads={plan.offer.sender: plan.load})]

    def learn(self, plan: _Request) -> None:
        self._appetite = plan.appetite

    def settle(self, plan: _Request, granted: Mapping[str, Settlement]) -> Account:
        grant = cast(RateGrant, granted[plan.offer.sender])
        held, rate = np.array(grant.subcarriers, np.intp), np.array([grant.rate])
        return Account.of_consumers(
            self._utilities,
            rate,
            surplus(self._utilities, np.array([grant.price]), np.array([plan.offer.supply])),
            rate=rate,
            share=np.bincount(held, grant.share, self._subcarriers).astype(float),
            power=np.bincount(held, grant.power, self._subcarriers).astype(float),
        )
