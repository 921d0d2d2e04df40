"""The power module: it alone knows the gains. It buys power, and sells rate to the users.

The role is Yang and Jordan's power allocation module (their Fig. 2). Each method, in a file of its
own, is a subclass that finds the prices and the allocation in its own way.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_process import FadingProcess
from ...model.channels.radio import Radio
from ...model.ofdm.rounding import Grants
from ...protocol.bidding import Bid
from ...protocol.messages import TINY
from ...protocol.ofdm import RateGrant
from ...protocol.pricing import Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent

Plan = TypeVar("Plan")


class PowerModuleConfig(AgentConfig):
    base_station: str
    users: list[str]
    snr: list[list[float]]
    fading: FadingProcess | None
    bandwidth: float


class PowerModule(PricingAgent[Load, Plan]):
    hears = {
        "base-station": ["price", "grant"],
        "link": ["price", "virtual-buffer"],
        "user": ["demand", "value-response"],
    }

    def __init__(self, config: PowerModuleConfig, context: Context, *links: str) -> None:
        sellers = [config.base_station, *links]
        super().__init__(config.id, context, sellers, dict.fromkeys(config.users, 1))
        self.base_station, self.links = config.base_station, links
        self.gains = Gains(config.users, config.snr, config.fading)
        self.bandwidth = config.bandwidth
        self.conditions_changed()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self.gains.move_to(slot):
            self.conditions_changed()

    def radio(self, users: Iterable[str], prices: Mapping[str, Price]) -> Radio:
        return Radio(self.gains.of(users), self.bandwidth, prices[self.base_station].supply)

    def quote(self, price: Mapping[str, float], share: Floats, ceiling: Floats) -> list[Price]:
        """An offer to each buyer. One who has no price yet is asked for U' at its `share`."""
        return [
            Price(
                **self.envelope(),
                to=user,
                price=bounded(price[user]) if user in price else None,
                share=bounded(share[row]),
                supply=bounded(ceiling[row]),
            )
            for row, user in enumerate(self.buyers)
        ]

    def bid(self, power_price: float, power: float, step: int | None = None) -> Bid:
        price = bounded(power_price, TINY)
        return Bid(**self.envelope(), price=price, bid=bounded(price * power), step=step)

    def grant(self, users: Iterable[str], price: Floats, grants: Grants) -> list[RateGrant]:
        """Those who are not among `users` get nothing."""
        nothing = {"price": 0, "rate": 0, "subcarriers": [], "share": [], "power": []}
        granted = {user: RateGrant(**self.envelope(), to=user, **nothing) for user in self.buyers}
        for row, user in enumerate(users):
            held = np.flatnonzero(grants.share[row] > 0)
            granted[user] = RateGrant(
                **self.envelope(),
                to=user,
                price=bounded(price[row]),
                rate=bounded(grants.rate[row]),
                subcarriers=held.tolist(),
                share=grants.share[row, held].tolist(),
                power=list(map(bounded, grants.power[row, held])),
            )
        return list(granted.values())


@dataclass(frozen=True)
class Iterate:
    """An allocation, and the prices λ and μ at which the dual function bounds the optimum."""

    radio: Radio
    rate_price: Floats
    power_price: float
    grants: Grants
    finished: bool


AnyIterate = TypeVar("AnyIterate", bound=Iterate)


class PaperPowerModule(PowerModule[AnyIterate]):
    """What Yang and Jordan's methods share: it bids μ·P_max, and grants the iterate as it is."""

    def answer(self, plan: AnyIterate) -> list[Bid]:
        return [self.bid(plan.power_price, plan.radio.power)]

    @np.errstate(all="ignore")
    def settle(self, plan: AnyIterate, granted: Mapping[str, Any]) -> LocalTerms:
        bound = plan.radio.dual_value(plan.rate_price, granted[self.base_station].price)
        grants = self.grant(self.buyers, plan.rate_price, plan.grants)
        return LocalTerms(bound, grants=grants, finished=plan.finished)
