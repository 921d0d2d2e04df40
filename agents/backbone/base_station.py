"""The base station of a fading cell on a backbone: step 2 of Chiang and Bell's Algorithm 3.

It knows the gains and its users' routes. To the links it is a source with several paths. With the
load y that its users put on the links, each round it solves

    maximise    Σ_i θ·r_i·x_i - Σ_l ∫ p_l(y) dy     over rates x in the capacity region

by time sharing. p_l(y) is the link's price with the proximal term of `Backhaul`. Without that term,
this is the greedy allocation at the net rewards of (22).
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.greedy_allocation import FadingCell
from ...model.channels.fading_process import FadingProcess
from ...model.network.backhaul import PROXIMAL_WEIGHT, Backhaul
from ...model.network.centre_momentum import CentreMomentum
from ...model.routes import Routes
from ...protocol.backbone import FadingGrant, Reward, VirtualBuffer
from ...protocol.control import Resource
from ...protocol.messages import TINY
from ...protocol.pricing import Demand, Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.price_steps import PriceSteps
from ..core.pricing_agent import PricingAgent
from .dual_gradient import net_reward
from .source import LEAST_OPENING_BID
from .traffic import load_for
from .transfer import relative_excess

if TYPE_CHECKING:
    from ...model.backbone.time_sharing import Mix, TimeSharing

_MOST_OVER_CAPACITY = 10.0
"""The most load that it asks of a link, in capacities. More lifts a low price sooner, and by more
than is needed."""


class BaseStationConfig(AgentConfig):
    users: list[str]
    links: list[str]
    paths: list[list[int]]
    """For each user, positions in `links`."""
    gain: list[list[float]]
    fading: FadingProcess | None
    power: float | None
    """Its own, on the downlink."""
    accuracy: float
    accelerated: bool = False
    """Whether it does its part of the default method, beyond a best response."""

    @property
    def routes(self) -> list[list[str]]:
        return [[self.links[link] for link in path] for path in self.paths]

    @property
    def thinking_time(self) -> float:
        return len(self.users) * (len(self.users) + len(self.gain[0])) ** 2 / 2e6

    def build(self, context: Context) -> "BaseStation":
        return BaseStation(self, context)


class _Plan(NamedTuple):
    offers: list[Price]
    users: list[str]
    sharing: "TimeSharing"
    reward: Floats
    mix: "Mix"
    backhaul: Backhaul
    load: Floats

    @property
    def least_reward(self) -> Floats:
        """On each link, among the users that want any rate."""
        return self.sharing.routes.link_min(np.where(self.reward > 0, self.reward, np.inf))


class BaseStation(PricingAgent[Reward, _Plan]):
    hears = {"link": ["price", "virtual-buffer"], "user": ["reward"]}
    learns_once_a_round_trip = True

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        buyers = dict.fromkeys(config.users, 1)
        super().__init__(config.id, context, config.links, buyers, config.power or 0.0)
        self._gains = Gains(config.users, config.gain, config.fading)
        self._paths = dict(zip(config.users, config.paths, strict=True))
        self._downlink, self._accuracy = config.power is not None, config.accuracy
        self.thinks_long = config.thinking_time > 0.2
        self._centre, self._price_steps = np.zeros(len(config.links)), PriceSteps()
        self._momentum = CentreMomentum.at_rest(len(config.links)) if config.accelerated else None
        self._relative_excess: list[float] | list[None] = [None] * len(config.links)
        self._sharing: tuple[object, TimeSharing] | None = None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        """Tell each user the price of its route."""
        offers, envelope = [], self.envelope()
        for user in self.buyers:
            route = [prices[self.sellers[link]] for link in self._paths[user]]
            price = bounded(sum(link.price or 0.0 for link in route))
            share, supply = min(link.share for link in route), min(link.supply for link in route)
            offers.append(Price(**envelope, to=user, price=price, share=share, supply=supply))
        return offers

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Reward]) -> _Plan:
        users = [user for user in self.buyers if user in exchange.replies]
        replies = [exchange.replies[user] for user in users]
        budget = [self.supply] if self._downlink else [reply.power or TINY for reply in replies]
        sharing = self._time_sharing(users, np.clip(budget, 1e-30, 1e30))
        reward = np.minimum([reply.reward for reply in replies], 1e100)

        offers: list[Price] = [exchange.prices[link] for link in self.sellers]
        price, share, capacity = np.clip(
            [[offer.price or 0.0, offer.share, offer.supply] for offer in offers], 0, 1e100
        ).T
        backhaul = Backhaul(price, self._centre, np.maximum(share, 1e-100))
        # A link that has no price yet gives the cell its equal share, and sells no more.
        unpriced = np.array([offer.price is None for offer in offers])
        cost = backhaul.piecewise_linear(np.where(unpriced, 0, _MOST_OVER_CAPACITY * capacity))
        mix = sharing.solve(reward, share * unpriced, cost, self._accuracy)
        return _Plan(
            offers, users, sharing, reward, mix, backhaul, sharing.routes.link_sum(mix.rate)
        )

    def answer(self, plan: _Plan) -> list[Demand]:
        loads = {}
        links = (
            plan.offers,
            plan.load,
            plan.least_reward,
            plan.mix.link_price,
            self._relative_excess,
        )
        for offer, wanted, reward, multiplier, excess in zip(*links, strict=True):
            # A link that hears of no load at all would forget its price.
            rate = bounded(max(wanted, 1e-12 * offer.share) if reward < np.inf else 0)
            opening = max(multiplier, LEAST_OPENING_BID * reward)
            bid = rate and rate * (opening if offer.price is None else offer.price)
            loads[offer.sender] = load_for(
                offer, rate, bid, rate / PROXIMAL_WEIGHT, reward, relative_excess=excess
            )
        return [Demand(**self.envelope(), loads=loads)]

    def allot(self, plan: _Plan) -> list[FadingGrant]:
        return self._grants(plan, plan.mix.rate, plan.mix.power_price)

    def learn(self, plan: _Plan) -> None:
        if not self._price_steps.all_advanced(plan.offers):
            return
        unpriced = [offer.price is None for offer in plan.offers]
        backhaul = plan.backhaul.after(plan.load)
        if self._momentum:
            distance = np.where(unpriced, 0, np.log(plan.backhaul.ratio(plan.load)))
            self._momentum = self._momentum.after(distance)
            backhaul = plan.backhaul.scaled(np.exp(self._momentum.velocity))
        self._centre = np.where(unpriced, plan.load, backhaul.centre)

    @np.errstate(all="ignore")
    def settle(self, plan: _Plan, granted: Mapping[str, VirtualBuffer]) -> LocalTerms:
        mix, cell, routes = plan.mix, plan.sharing.cell, plan.sharing.routes
        fullness = np.array([granted[o.sender].load / max(o.supply, TINY) for o in plan.offers])
        rate = mix.rate / np.maximum(routes.path_max(fullness), 1)
        reward = net_reward(plan.reward, routes.path_sum(plan.backhaul.price))
        power_price = mix.power_price * bool(reward.any())
        grants, price = self._grants(plan, rate, power_price), plan.backhaul.price
        if self._momentum:
            self._relative_excess = relative_excess(routes, price, fullness, mix.rate).tolist()
        margin = np.abs(plan.backhaul.price_at(plan.load) - price) / plan.least_reward
        terms = LocalTerms(
            cell.dual_value(reward, power_price), grants=grants, residual=margin.max()
        ).at(power_price=power_price)
        if not self._downlink:
            return terms
        price, spent = bounded(power_price.item()), bounded(mix.power.mean(axis=1).sum())
        return terms.selling(Resource(price=price, supply=self.supply, demand=spent))

    def _grants(self, plan: _Plan, rate: Floats, power_price: Floats) -> list[FadingGrant]:
        return [
            FadingGrant(
                **self.envelope(),
                to=user,
                rate=bounded(rate[row]),
                power=[bounded(power) for power in plan.mix.power[row]],
                power_price=bounded(power_price[0 if self._downlink else row]),
            )
            for row, user in enumerate(plan.users)
        ]

    def _time_sharing(self, users: list[str], budget: Floats) -> "TimeSharing":
        """The same one for as long as the channel is the same, since it keeps its columns."""
        from ...model.backbone.time_sharing import TimeSharing  # HiGHS is slow to import.

        key = (users, budget.tolist(), self._gains.slot)
        if self._sharing is None or self._sharing[0] != key:
            cell = FadingCell(self._gains.of(users), budget, self._downlink)
            routes = Routes([self._paths[user] for user in users], len(self.sellers))
            self._sharing = key, TimeSharing(cell, routes)
        return self._sharing[1]
