"""A base station: it prices its power and splits it. It never learns a gain or a utility."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from ...protocol.bidding import Bid, Grant
from ...protocol.control import Resource
from ...protocol.identity import split_id
from ...protocol.messages import TINY, Settlement
from ...protocol.pricing import Price
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.own_rule import OwnPrice, OwnRule
from ..core.pricing_agent import PricingAgent
from ..core.totals import BestResponse, Totals
from .iterative_bidding import power_price
from .newton import Newton
from .stale_newton import StaleNewton

PriceRule = Callable[[Totals, float], float]
"""From the totals of a round's bids and the budget, the next price."""
_NEWTON = ("newton", "newton-in-series")


class BaseStationConfig(AgentConfig):
    power: float
    buyers: dict[str, int]
    rule: OwnRule | Literal["newton", "newton-in-series", "proportional", "in-turn"]
    initial_price: float | None = None

    def build(self, context: Context) -> "BaseStation":
        if context.clock and self.rule in _NEWTON:
            return FreeBaseStation(self, context)
        return (InTurnBaseStation if self.rule == "in-turn" else BaseStation)(self, context)


def _sum_of_bids(totals: Totals, budget: float) -> float:
    return power_price(totals.bid, budget)


def _start(rule: OwnRule | str, context: Context) -> PriceRule:
    if isinstance(rule, OwnRule):
        return rule.start(context.clock)
    if rule in _NEWTON:
        return Newton(in_series=rule != "newton")
    return _sum_of_bids


class Bids(NamedTuple):
    totals: Totals
    each: list[Bid]
    step: int | None


class BaseStation(PricingAgent[Bid, Bids]):
    hears = {"user": ["bid"], "power-module": ["bid"]}

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config.id, context, (), config.buyers, config.power)
        self._rule = _start(config.rule, context)
        self._sells_to_cells = all(split_id(buyer)[0] == "power-module" for buyer in config.buyers)
        self._priced_at = 0
        """In async mode, the step after which it last moved its price."""
        self.price = None if config.initial_price is None else max(config.initial_price, TINY)
        self._slot = 0

    def conditions_changed(self) -> None:
        self._reset_trust_region()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if slot != self._slot:
            self._slot = slot
            self._reset_trust_region()

    def _reset_trust_region(self) -> None:
        if isinstance(self._rule, Newton):
            self._rule = Newton(in_series=self._rule.in_series)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        share = self.supply / sum(self.buyers.values())
        return [Price(**self.envelope(), price=self.price, share=share, supply=self.supply)]

    def decide(self, exchange: Exchange[Bid]) -> Bids:
        bids = list(exchange.replies.values())
        responses = (BestResponse(b.bid / b.price, b.price, b.slope, exchange.age(b)) for b in bids)
        return Bids(Totals.of(responses), bids, exchange.step)

    def learn(self, plan: Bids) -> None:
        """A rule that steps from the last price starts at the opening price."""
        if self.price is None and self._rule is not _sum_of_bids:
            self.price = plan.totals.opening_price
        elif self.buyers and isinstance(self._rule, OwnPrice):
            buyers = sum(self.buyers.values())
            self.price = max(self._rule(plan.totals, self.supply, self.price, buyers=buyers), TINY)
        elif self.buyers and not self._awaits_its_cell(plan):
            self.price = max(self._rule(plan.totals, self.supply), TINY)
            self._priced_at = plan.step or 0

    def _awaits_its_cell(self, plan: Bids) -> bool:
        """A cell moves its proximal centre with each price. With several prices in flight, Newton's
        steps would chase that centre, so in async mode each waits for a bid at the one before."""
        if not (self._sells_to_cells and isinstance(self._rule, Newton)):
            return False
        return any(bid.step is not None and bid.step <= self._priced_at for bid in plan.each)

    def settle(self, plan: Bids, granted: Mapping[str, Settlement]) -> LocalTerms:
        """Grant the firm power first, and the rest in proportion to the rest of the bids."""
        if not self.buyers:
            return LocalTerms(0.0, resource=Resource(price=0, supply=self.supply, demand=0))
        demand, firm_power = plan.totals.demand, sum(bid.firm for bid in plan.each)
        flexible_bids = sum(max(bid.bid - bid.firm * bid.price, 0) for bid in plan.each)
        firm = 1.0 if firm_power < self.supply else self.supply / max(demand, firm_power)
        spare = max(self.supply - firm * firm_power, TINY)
        price = bounded(flexible_bids / spare or plan.totals.answered_price, TINY)
        if not demand and self._sells_to_cells:
            price = TINY  # A cell without users is worth nothing, whatever price it is offered.
        multiplier = price if price > TINY else 0.0  # A grant's price cannot be 0, but this can.
        return LocalTerms(
            bound=bounded(multiplier * self.supply),
            resource=Resource(price=multiplier, supply=self.supply, demand=demand),
            grants=[Grant(**self.envelope(), price=price, firm=firm)],
        )


class FreeBaseStation(BaseStation):
    """For the default method in free mode."""

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config, context)
        self._in_series = config.rule == "newton-in-series"
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._newton: StaleNewton | None = None

    def learn(self, plan: Bids) -> None:
        if self.price is None:
            self.price = plan.totals.opening_price
        elif self.buyers:
            self._newton = self._newton or StaleNewton(self.price, in_series=self._in_series)
            ended = self.round_trip_ended
            self.price = self._newton(plan.totals, self.supply, round_trip_ended=ended)


class InTurnBaseStation(BaseStation):
    """For iterative bidding: it asks its users one by one, and each bid moves the price.

    Only sync mode has turns. In the others, all hear each price.
    """

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config, context)
        first_bid = self.price * self.supply / sum(self.buyers.values()) if self.price else 1.0
        self._bids = {buyer: first_bid * users for buyer, users in self.buyers.items()}
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._turns = list(self.buyers)
        self._reprice(sum(self._bids[buyer] for buyer in self.buyers))

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        (offer,) = super().offer(prices)
        in_turn = self.context.synchronous
        return [offer.model_copy(update={"to": self._turns[0]}) if in_turn else offer]

    def next_offer(self, exchange: Exchange[Bid], buyer: str) -> list[Price]:
        if not self.context.synchronous:
            return []
        bid = exchange.replies[buyer].bid
        self._reprice(self._sum + (bid - self._bids[buyer]))
        self._bids[buyer] = bid
        offer, turn = exchange.offers[0], len(exchange.replies)
        next_user = self._turns[turn : turn + 1]
        return [offer.model_copy(update={"to": user, "price": self.price}) for user in next_user]

    def learn(self, plan: Bids) -> None:
        self._reprice(plan.totals.bid)  # Summed afresh, so that rounding errors do not pile up.

    def _reprice(self, sum_of_bids: float) -> None:
        """The Shannon model can price every user out, and a price of 0 has no answer."""
        self._sum, halved = sum_of_bids, bounded((self.price or 1.0) / 2, TINY)
        self.price = power_price(self._sum, self.supply) if self._sum > 0 else halved
