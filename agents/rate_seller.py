"""What every power allocation module does: it alone knows the gains, buys power and sells rate.

The role is Yang and Jordan's (their Fig. 2). The methods differ in how they come to a schedule.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from ..model.arrays import Floats
from ..model.markets.rounding import Grants
from ..model.motion import Motion
from ..model.radio import Radio
from ..protocol.messages import TINY
from ..protocol.pricing import Bid, Load, Price, RateGrant
from .agent import Briefing, Context, bounded
from .gains import Gains
from .trader import Trader

Plan = TypeVar("Plan")


class RateSellerBriefing(Briefing):
    base_station: str
    users: list[str]
    snr: list[list[float]]
    motion: Motion | None
    bandwidth: float


class RateSeller(Trader[Load, Plan]):
    hears = {
        "base-station": ["price", "grant"],
        "link": ["price", "virtual-buffer"],
        "user": ["demand", "value-response"],
    }

    def __init__(
        self, briefing: RateSellerBriefing, context: Context, links: Sequence[str] = ()
    ) -> None:
        suppliers = [briefing.base_station, *links]
        super().__init__(briefing.id, context, suppliers, dict.fromkeys(briefing.users, 1))
        self.base_station, self.links = briefing.base_station, links
        self.gains = Gains(briefing.users, briefing.snr, briefing.motion)
        self.bandwidth = briefing.bandwidth

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self.gains.move_to(slot):
            self.gains_changed()

    def gains_changed(self) -> None:
        self.conditions_changed()

    def radio(self, users: Sequence[str], prices: Mapping[str, Price]) -> Radio:
        return Radio(self.gains.of(users), self.bandwidth, prices[self.base_station].supply)

    def quote(self, price: Mapping[str, float], share: Floats, ceiling: Floats) -> list[Price]:
        """An offer to each customer. One that has no price is an opening."""
        return [
            Price(
                **self.envelope(),
                to=user,
                price=bounded(price[user]) if user in price else None,
                share=bounded(share[row]),
                supply=bounded(ceiling[row]),
            )
            for row, user in enumerate(self.customers)
        ]

    def bid(self, power_price: float, power: float, step: int | None = None) -> Bid:
        price = bounded(power_price, TINY)
        return Bid(**self.envelope(), price=price, bid=bounded(price * power), step=step)

    def grant(self, users: Sequence[str], price: Floats, grants: Grants | None) -> list[RateGrant]:
        """Those who are not among `users` get nothing."""
        nothing = {"price": 0, "rate": 0, "subcarriers": [], "share": [], "power": []}
        granted = {
            user: RateGrant(**self.envelope(), to=user, **nothing) for user in self.customers
        }
        for row, user in enumerate(users if grants else ()):
            assert grants is not None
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
