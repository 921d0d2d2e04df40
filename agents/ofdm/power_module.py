"""What every power allocation module does: it alone knows the gains, buys power and sells rate.

The role is Yang and Jordan's (their Fig. 2). The methods differ in how they come to a schedule.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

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
from ..core.pricing_agent import PricingAgent

Plan = TypeVar("Plan")


class RateSellerConfig(AgentConfig):
    base_station: str
    users: list[str]
    snr: list[list[float]]
    fading: FadingProcess | None
    bandwidth: float


class RateSeller(PricingAgent[Load, Plan]):
    hears = {
        "base-station": ["price", "grant"],
        "link": ["price", "virtual-buffer"],
        "user": ["demand", "value-response"],
    }

    def __init__(
        self, config: RateSellerConfig, context: Context, links: Sequence[str] = ()
    ) -> None:
        sellers = [config.base_station, *links]
        super().__init__(config.id, context, sellers, dict.fromkeys(config.users, 1))
        self.base_station, self.links = config.base_station, links
        self.gains = Gains(config.users, config.snr, config.fading)
        self.bandwidth = config.bandwidth

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self.gains.move_to(slot):
            self.gains_changed()

    def gains_changed(self) -> None:
        self.conditions_changed()

    def radio(self, users: Sequence[str], prices: Mapping[str, Price]) -> Radio:
        return Radio(self.gains.of(users), self.bandwidth, prices[self.base_station].supply)

    def quote(self, price: Mapping[str, float], share: Floats, ceiling: Floats) -> list[Price]:
        """An offer to each buyer. One that has no price is an opening."""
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

    def grant(self, users: Sequence[str], price: Floats, grants: Grants | None) -> list[RateGrant]:
        """Those who are not among `users` get nothing."""
        nothing = {"price": 0, "rate": 0, "subcarriers": [], "share": [], "power": []}
        granted = {user: RateGrant(**self.envelope(), to=user, **nothing) for user in self.buyers}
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
