"""The base station of a fading cell on a backbone: step 2 of Chiang and Bell's Algorithm 3.

It knows the gains and its users' routes. To the links it is a source with several paths.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.greedy_allocation import FadingCell
from ...model.channels.fading_process import FadingProcess
from ...model.network.backhaul import PROXIMAL_WEIGHT, Backhaul
from ...model.routes import Routes
from ...protocol.backbone import FadingGrant, Reward, VirtualBuffer
from ...protocol.control import Resource
from ...protocol.messages import TINY
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent

if TYPE_CHECKING:
    from ...model.backbone.time_sharing import Mix, TimeSharing

_MOST_OVER_CAPACITY = 10.0


class FadingStationConfig(AgentConfig):
    users: list[str]
    links: list[str]
    paths: list[list[int]]
    """For each user, positions in `links`."""
    gain: list[list[float]]
    fading: FadingProcess | None
    power: float | None
    """Its own, on the downlink."""
    accuracy: float

    @property
    def thinking_time(self) -> float:
        return len(self.users) * (len(self.users) + len(self.gain[0])) ** 2 / 2e6

    def build(self, context: Context) -> "FadingStation":
        return FadingStation(self, context)


@dataclass(frozen=True)
class _Plan:
    offers: list[Price]
    users: list[str]
    cell: FadingCell
    routes: Routes
    reward: Floats
    mix: "Mix"
    backhaul: Backhaul


class FadingStation(PricingAgent[Reward, _Plan]):
    hears = {"link": ["price", "virtual-buffer"], "user": ["reward"]}

    def __init__(self, config: FadingStationConfig, context: Context) -> None:
        buyers = dict.fromkeys(config.users, 1)
        super().__init__(config.id, context, config.links, buyers, config.power or 0.0)
        self._gains = Gains(config.users, config.gain, config.fading)
        self._paths = dict(zip(config.users, config.paths, strict=True))
        self._downlink, self._accuracy = config.power is not None, config.accuracy
        self.thinks_long = config.thinking_time > 0.2
        self._habit = np.zeros(len(config.links))
        self._sharing: tuple[object, TimeSharing] | None = None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        """Tell each user the price of its route."""
        offers = []
        for user in self.buyers:
            route = [prices[self.sellers[link]] for link in self._paths[user]]
            toll = bounded(sum(link.price or 0.0 for link in route))
            share, supply = min(link.share for link in route), min(link.supply for link in route)
            offers.append(Price(**self.envelope(), to=user, price=toll, share=share, supply=supply))
        return offers

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Reward]) -> _Plan:
        users = [user for user in self.buyers if user in exchange.replies]
        replies = [exchange.replies[user] for user in users]
        budget = [self.supply] if self._downlink else [reply.power or TINY for reply in replies]
        cell = FadingCell(self._gains.of(users), np.clip(budget, 1e-30, 1e30), self._downlink)
        routes = Routes([self._paths[user] for user in users], len(self.sellers))
        reward = np.minimum([reply.reward for reply in replies], 1e100)

        offers: list[Price] = [exchange.prices[link] for link in self.sellers]
        price, share, capacity = np.clip(
            [[offer.price or 0.0, offer.share, offer.supply] for offer in offers], 0, 1e100
        ).T
        backhaul = Backhaul(price, self._habit, np.maximum(share, 1e-100))
        # A link that has no price yet gives the cell its equal share, and sells no more.
        unpriced = np.array([offer.price is None for offer in offers])
        sharing = self._time_sharing(users, cell, routes)
        steps = backhaul.piecewise_linear(np.where(unpriced, 0, _MOST_OVER_CAPACITY * capacity))
        mix = sharing.solve(reward, share * unpriced, steps, self._accuracy)
        return _Plan(offers, users, cell, routes, reward, mix, backhaul)

    def answer(self, plan: _Plan) -> list[Demand]:
        loads, claims = {}, plan.routes.link_sum(plan.mix.rate)
        cheapest = plan.routes.link_min(np.where(plan.reward > 0, plan.reward, np.inf))
        for offer, claim, reward, worth in zip(
            plan.offers, claims, cheapest, plan.mix.link_price, strict=True
        ):
            # A link that hears of no load at all would forget its price.
            rate = bounded(max(claim, 1e-12 * offer.share) if reward < np.inf else 0)
            price = max(worth, 1e-3 * reward) if offer.price is None else offer.price
            loads[offer.sender] = Load(
                rate=rate,
                bid=bounded(rate * price) if rate else 0,
                slope=bounded(rate / PROXIMAL_WEIGHT),
                path_price=bounded(reward),
                step=offer.step,
            )
        return [Demand(**self.envelope(), loads=loads)]

    def learn(self, plan: _Plan) -> None:
        load = plan.routes.link_sum(plan.mix.rate)
        unpriced = [offer.price is None for offer in plan.offers]
        self._habit = np.where(unpriced, load, plan.backhaul.after(load).centre)

    @np.errstate(all="ignore")
    def settle(self, plan: _Plan, granted: Mapping[str, VirtualBuffer]) -> LocalTerms:
        mix, cell, routes = plan.mix, plan.cell, plan.routes
        fullness = np.array([granted[o.sender].load / max(o.supply, TINY) for o in plan.offers])
        rate = mix.rate / np.maximum(routes.path_max(fullness), 1)
        lowered = np.maximum(plan.reward - routes.path_sum(plan.backhaul.price), 0)
        power_price = mix.power_price * bool(lowered.any())
        grants = [
            FadingGrant(
                **self.envelope(),
                to=user,
                rate=bounded(rate[row]),
                power=[bounded(power) for power in mix.power[row]],
                power_price=bounded(power_price[0 if self._downlink else row]),
            )
            for row, user in enumerate(plan.users)
        ]
        account = LocalTerms(cell.earnings(lowered, power_price), grants=grants)
        if not self._downlink:
            return account
        price, spent = bounded(power_price.item()), bounded(mix.power.mean(axis=1).sum())
        return account.selling(Resource(price=price, supply=self.supply, demand=spent))

    def _time_sharing(self, users: list[str], cell: FadingCell, routes: Routes) -> "TimeSharing":
        """The same one for as long as the channel is the same, since it remembers its work."""
        from ...model.backbone.time_sharing import TimeSharing  # HiGHS is slow to import.

        key = (users, cell.budget.tolist(), self._gains.slot)
        if self._sharing is None or self._sharing[0] != key:
            self._sharing = key, TimeSharing(cell, routes)
        return self._sharing[1]
