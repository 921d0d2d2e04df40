"""The life of a round, which every pricing agent shares.

A trader buys from suppliers, sells to customers, or both. Each round it goes through:

    prices from all suppliers    ->  offer()              its own prices, to its customers
    replies from all customers   ->  decide(), answer()   its bid or demand, to its suppliers
    grants from all suppliers    ->  settle()             its own grants, and its terms

A link has no suppliers and a user no customers, so they pass those waits at once.

A seller repeats its offer, naming the customers it still waits for; the monitor repeats its call,
naming those whose terms it waits for. Whoever is named says again what it said in this round.

In sync mode, a trader learns from each round. In async mode it learns from a second stream of
prices and answers that has no barrier, and a round only certifies the prices of the moment.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Generic, TypeVar

from ..protocol.identity import MONITOR, Roster, named, split_id
from ..protocol.messages import (
    Answer,
    AnyMessage,
    Call,
    Done,
    Presence,
    Price,
    Settlement,
    Terms,
)
from ..protocol.topics import Channel
from .account import Account
from .agent import Agent, Context, Effect
from .exchange import Exchange, Freshest, Reply
from .resender import Resender

Plan = TypeVar("Plan")


class _Waiting(Enum):
    FOR_PRICES = auto()
    FOR_REPLIES = auto()
    FOR_GRANTS = auto()
    FOR_NEXT_ROUND = auto()


@dataclass(slots=True)
class _Round:
    exchange: Exchange[Any] = field(default_factory=Exchange)
    waiting: _Waiting = _Waiting.FOR_PRICES
    call: Call | None = None
    steps: int | None = None
    plan: Any = None
    answers: Sequence[Answer] = ()
    granted: dict[str, Settlement] = field(default_factory=dict)
    grants: Sequence[Settlement] = ()
    terms: Terms | Done | None = None


class Trader(Agent, Generic[Reply, Plan]):
    reply_kind: ClassVar[str] = "demand"

    def __init__(
        self,
        agent_id: str,
        context: Context,
        suppliers: Sequence[str] = (),
        customers: Mapping[str, int] | None = None,
        supply: float = 0.0,
    ) -> None:
        """`customers` gives the number of users or sources that each answers for."""
        super().__init__(agent_id, context)
        self.suppliers = suppliers
        self.supply = supply
        self.customers = self._all_customers = dict(customers or {})
        """Those who take part at present."""
        self._sells = customers is not None
        self._absent: Roster | None = None
        self._this = _Round()
        self._freshest: Freshest[Reply] | None = None
        if context.step_limit is not None:
            self._freshest = Freshest(context.step_limit)
        if self._sells:
            self._repeats, self._steps = Resender("repeat"), Resender("step")

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        return []

    def next_offer(self, exchange: Exchange[Reply], customer: str) -> list[Price]:
        """Offers that replace the last ones, now that one customer has replied."""
        return []

    @abstractmethod
    def decide(self, exchange: Exchange[Reply]) -> Plan:
        """Work out what the exchange calls for, without changing any state."""

    def answer(self, plan: Plan) -> Sequence[Answer]:
        return ()

    def learn(self, plan: Plan) -> None:
        """Move prices, or whatever else the trader remembers from one exchange to the next."""

    @abstractmethod
    def settle(self, plan: Plan, granted: Mapping[str, Settlement]) -> Account: ...

    def conditions_changed(self) -> None:
        """The supply or the customers are not what they were."""

    def channels(self) -> Iterator[Channel]:
        yield Channel(MONITOR, "call")
        for customer in self._all_customers:
            yield Channel(customer, self.reply_kind)
        for supplier in self.suppliers:
            role, _ = split_id(supplier)
            if role == "link":
                yield from (Channel(supplier, "price"), Channel(supplier, "virtual-buffer"))
            elif role == "base-station":
                yield from (Channel(supplier, "price"), Channel(supplier, "grant"))
                yield Channel(supplier, "price", self.id)
            else:
                yield Channel(supplier, "price", self.id)
                yield Channel(supplier, "rate-grant", self.id)

    def receive(self, message: AnyMessage, now: float) -> Sequence[Effect]:
        said: list[Effect] = []
        match message.kind:
            case "call":
                said += self._hear_call(message)
            case "price":
                said += self._hear_price(message)
            case "bid" | "demand":
                said += self._hear_reply(message, now)
            case "virtual-buffer" | "grant" | "rate-grant" if message.round == self.round:
                self._this.granted.setdefault(message.sender, message)
        if self.round == 0 or named(self.id, self._absent):
            return said
        freshest = self._freshest
        if freshest and freshest.has_quorum(len(self.suppliers), len(self.customers)):
            said += self._step(freshest, now)
        said += self._advance(now)
        return said

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        if timer == self._repeats.timer:
            return [*self._repeat_offers(now)]
        freshest = self._freshest
        if freshest is None or freshest.paused or not self.customers:
            return ()
        if self._steps.repeat_now(now, len(self.customers)):
            return [*self._step(freshest, now), *self._advance(now)]
        return [self._steps.next_timer(now, len(self.customers))]

    def _hear_call(self, call: Call) -> Iterable[Effect]:
        if call.round > self.round:
            self.round, self._this = call.round, _Round()
        if named(self.id, call.probe):
            yield Presence(**self.envelope(), life=self.context.life)
        if call.round < self.round:
            return
        this = self._this
        if this.call is None:
            this.call = call
            self._accept_conditions(call)
        if call.missing is not None:
            if this.terms is not None and self.id in call.missing:
                yield this.terms
            for grant in this.grants:
                if any(
                    peer in call.missing for peer in ([grant.to] if grant.to else self.customers)
                ):
                    yield grant

    def _accept_conditions(self, call: Call) -> None:
        supply = call.supply.get(self.id, self.supply) if call.supply else self.supply
        if call.absent != self._absent or supply != self.supply:
            self._absent, self.supply = call.absent, supply
            everyone = self._all_customers.items()
            self.customers = {peer: n for peer, n in everyone if not named(peer, call.absent)}
            self.conditions_changed()
        if self._sells and call.round_trip is not None:
            self._repeats.round_trip = self._steps.round_trip = call.round_trip
        if self._freshest is not None:
            self._freshest.begin_round(self.customers)

    def _hear_price(self, price: Price) -> Sequence[Effect]:
        if price.step is not None:
            if self._freshest is not None and price.round <= self.round + 1:
                self._freshest.hear_price(price)
            return ()
        # The price may overtake the call. Only the monitor can skip rounds.
        if price.round == self.round + 1:
            self.round, self._this = price.round, _Round()
        if price.round != self.round:
            return ()
        self._this.exchange.prices.setdefault(price.sender, price)
        return self._this.answers if named(self.id, price.missing) else ()

    def _hear_reply(self, answer: Answer, now: float) -> Sequence[Effect]:
        customer, exchange = answer.sender, self._this.exchange
        reply: Any = answer if answer.kind == "bid" else answer.loads.get(self.id)
        if reply is None or customer not in self.customers:
            return ()
        if reply.step is not None:
            if self._freshest is not None:
                self._freshest.hear_reply(customer, reply)
                if self._freshest.exchange.age(reply) == 0:
                    self._steps.heard(now)
            return ()
        in_time = answer.round == self.round and self._this.waiting is _Waiting.FOR_REPLIES
        if not in_time or customer in exchange.replies:
            return ()
        exchange.replies[customer] = reply
        offers = self.next_offer(exchange, customer)
        exchange.offers = offers or exchange.offers
        self._repeats.heard(now)
        return offers

    def _advance(self, now: float) -> Iterable[Effect]:
        this, exchange = self._this, self._this.exchange
        if this.waiting is _Waiting.FOR_PRICES and self._can_offer():
            this.waiting = _Waiting.FOR_REPLIES
            if self.customers:
                this.steps = self._freshest and self._freshest.steps
                exchange.offers = self.offer(exchange.prices)
                yield from exchange.offers
                yield self._repeats.asked(now, self._awaited())
        if this.waiting is _Waiting.FOR_REPLIES and len(exchange.replies) == len(self.customers):
            this.waiting = _Waiting.FOR_GRANTS
            this.plan = self.decide(exchange)
            this.answers = self.answer(this.plan)
            yield from this.answers
            if self._freshest is None:
                self.learn(this.plan)
            if self._sells and this.call is not None and not this.call.certify:
                this.waiting = _Waiting.FOR_NEXT_ROUND
                this.terms = Done(**self.envelope(), life=self.context.life)
                yield this.terms
        if this.waiting is _Waiting.FOR_GRANTS and len(this.granted) == len(self.suppliers):
            this.waiting = _Waiting.FOR_NEXT_ROUND
            account = self.settle(this.plan, this.granted)
            this.grants = account.grants
            this.terms = account.terms(self.envelope(), self.context.life, this.steps)
            yield from (*this.grants, this.terms)

    def _can_offer(self) -> bool:
        """A seller must also have heard the call, which says who its customers are."""
        priced = len(self._this.exchange.prices) == len(self.suppliers)
        return priced and (self._this.call is not None or not self._sells)

    def _awaited(self) -> int:
        exchange = self._this.exchange
        addressed = len(exchange.offers) if exchange.offers[0].to else len(self.customers)
        return min(addressed, len(self.customers) - len(exchange.replies))

    def _repeat_offers(self, now: float) -> Iterable[Effect]:
        exchange = self._this.exchange
        if self._this.waiting is not _Waiting.FOR_REPLIES:
            return
        if self._repeats.repeat_now(now, self._awaited()):
            for offer in exchange.offers:
                asked = [offer.to] if offer.to else self.customers
                if missing := Roster.of(peer for peer in asked if peer not in exchange.replies):
                    yield offer.model_copy(update={"missing": missing})
        yield self._repeats.next_timer(now, self._awaited())

    def _step(self, freshest: Freshest[Reply], now: float) -> Iterable[Effect]:
        if freshest.has_news or not self.customers:
            plan = self.decide(freshest.exchange)
            yield from self.answer(plan)
            self.learn(plan)
        yield from freshest.acted(self.offer(freshest.exchange.prices) if self.customers else [])
        if self.customers:
            yield self._steps.asked(now, len(self.customers))
