"""A base station: it prices its power and splits it. It never learns a gain or a utility."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ...protocol.bidding import Bid, Grant
from ...protocol.control import Resource
from ...protocol.messages import TINY, Settlement
from ...protocol.pricing import Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.own_rule import OwnRule
from ..core.pricing_agent import PricingAgent
from ..core.totals import BestResponse, Totals
from .newton import NewtonRule


class BaseStationConfig(AgentConfig):
    power: float
    buyers: dict[str, int]
    rule: OwnRule | Literal["newton", "proportional", "in-turn"]

    def build(self, context: Context) -> "BaseStation":
        if isinstance(self.rule, OwnRule):
            return OwnRuleBaseStation(self, context, self.rule)
        kinds = {"newton": NewtonBaseStation, "in-turn": InTurn}
        return kinds.get(self.rule, BaseStation)(self, context)


@dataclass(frozen=True)
class _Bids:
    totals: Totals
    firm_power: float
    flexible_bid: float


class BaseStation(PricingAgent[Bid, _Bids]):
    """Its price is the sum of the bids over the power: Chiang and Bell's (8)."""

    hears = {"user": ["bid"], "power-module": ["bid"]}

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config.id, context, (), config.buyers, config.power)
        self.price: float | None = None

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        share = self.supply / sum(self.buyers.values())
        return [Price(**self.envelope(), price=self.price, share=share, supply=self.supply)]

    def decide(self, exchange: Exchange[Bid]) -> _Bids:
        bids = exchange.replies.values()
        wishes = (
            BestResponse(bid.bid / bid.price, bid.price, bid.slope, exchange.age(bid))
            for bid in bids
        )
        return _Bids(
            Totals.of(wishes),
            firm_power=sum(bid.firm for bid in bids),
            flexible_bid=sum(max(bid.bid - bid.firm * bid.price, 0) for bid in bids),
        )

    def learn(self, plan: _Bids) -> None:
        self.price = bounded(plan.totals.bid / self.supply, TINY)

    def settle(self, plan: _Bids, granted: Mapping[str, Settlement]) -> LocalTerms:
        if not self.buyers:
            return LocalTerms(0.0, resource=Resource(price=0, supply=self.supply, demand=0))
        demand = plan.totals.demand
        firm = 1.0 if plan.firm_power < self.supply else self.supply / max(demand, plan.firm_power)
        spare = max(self.supply - firm * plan.firm_power, TINY)
        price = bounded(plan.flexible_bid / spare or plan.totals.answered_price, TINY)
        worth = price if price > TINY else 0.0  # A grant's price cannot be 0, but a bound's can.
        return LocalTerms(
            bound=bounded(worth * self.supply),
            resource=Resource(price=worth, supply=self.supply, demand=demand),
            grants=[Grant(**self.envelope(), price=price, firm=firm)],
        )


class NewtonBaseStation(BaseStation):
    """The default for `bidding`: all users bid at once, and their slopes steer the price."""

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config, context)
        self._rule, self._slot = NewtonRule(), 0

    def conditions_changed(self) -> None:
        self._rule = NewtonRule()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if slot != self._slot:
            self._slot, self._rule = slot, NewtonRule()

    def learn(self, plan: _Bids) -> None:
        if self.price is None:
            self.price = plan.totals.opening_price
        elif self.buyers:
            self.price = self._rule.next_price(plan.totals, self.supply)


class OwnRuleBaseStation(BaseStation):
    def __init__(self, config: BaseStationConfig, context: Context, rule: OwnRule) -> None:
        super().__init__(config, context)
        self._rule = rule.start()

    def learn(self, plan: _Bids) -> None:
        if self.price is None:
            self.price = plan.totals.opening_price
        elif self.buyers:
            self.price = max(self._rule(plan.totals, self.supply), TINY)


class InTurn(BaseStation):
    """Chiang and Bell's Algorithm 1: users bid one by one, and each bid moves the price.

    All bids start at 1, as in their example. Async mode has no turns: all hear each price.
    """

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config, context)
        self._bids = {buyer: float(users) for buyer, users in self.buyers.items()}
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._turns = list(self.buyers)
        self._sum = sum(self._bids[buyer] for buyer in self.buyers)
        self._reprice()

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        (offer,) = super().offer(prices)
        in_turn = self.context.synchronous
        return [offer.model_copy(update={"to": self._turns[0]}) if in_turn else offer]

    def next_offer(self, exchange: Exchange[Bid], buyer: str) -> list[Price]:
        if not self.context.synchronous:
            return []
        bid = exchange.replies[buyer].bid
        self._sum += bid - self._bids[buyer]
        self._bids[buyer] = bid
        self._reprice()
        turn = len(exchange.replies)
        return [
            exchange.offers[0].model_copy(update={"to": user, "price": self.price})
            for user in self._turns[turn : turn + 1]
        ]

    def learn(self, plan: _Bids) -> None:
        self._sum = plan.totals.bid  # Summed afresh, so that rounding errors do not pile up.
        self._reprice()

    def _reprice(self) -> None:
        """The Shannon model can price every user out, and a price of 0 has no answer."""
        price = self._sum / self.supply if self._sum > 0 else (self.price or 1.0) / 2
        self.price = bounded(price, TINY)
