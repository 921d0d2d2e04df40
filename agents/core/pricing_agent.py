"""The life of a round, which every pricing agent shares.

A trader buys from sellers, sells to buyers, or both. Each round it goes through:

    prices from all sellers    ->  inner_loop()            any questions, to single buyers
    responses to those           ->  offer()              its own prices, to its buyers
    replies from all buyers   ->  decide(), answer()   its bid or demand, to its sellers
    grants from all sellers    ->  settle()             its own grants, and its terms

A link has no sellers and a user no buyers, so they pass those waits at once.

A seller repeats its offer, naming the buyers it still waits for; the monitor repeats its call,
naming those whose terms it waits for. Whoever is named says again what it said in this round.

In sync mode, a trader learns from each round. In async mode it learns from a second stream of
prices and answers that has no barrier, and a round only certifies the prices of the moment.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Generic, TypeVar

from ...protocol.control import Call, Done, Presence, Terms
from ...protocol.identity import MONITOR, Roster, is_consumer, named, split_id
from ...protocol.messages import Answer, Question, Quote, Response, Settlement
from ...protocol.topics import Channel
from .agent import Agent, Context, Effect
from .async_driver import Freshest
from .exchange import Exchange, R
from .inner_loop import InnerLoop, InnerLoopSteps
from .local_terms import LocalTerms
from .retransmission import Resender

Plan = TypeVar("Plan")


class _Waiting(Enum):
    FOR_PRICES = auto()
    FOR_RESPONSES = auto()
    FOR_REPLIES = auto()
    FOR_GRANTS = auto()
    FOR_NEXT_ROUND = auto()


@dataclass(slots=True)
class _Round:
    exchange: Exchange[Any] = field(default_factory=Exchange)
    waiting: _Waiting = _Waiting.FOR_PRICES
    call: Call | None = None
    steps: int | None = None
    inquiry: InnerLoop | None = None
    question: Question | None = None
    plan: Any = None
    answers: Sequence[Answer] = ()
    granted: dict[str, Settlement] = field(default_factory=dict)
    grants: Sequence[Settlement] = ()
    terms: Terms | Done | None = None


class PricingAgent(Agent, Generic[R, Plan]):
    hears: ClassVar[Mapping[str, Sequence[str]]] = {}
    """By the role of a seller or buyer, the kinds that it publishes for anyone."""
    is_told: ClassVar[Mapping[str, Sequence[str]]] = {}
    """The same for the kinds that it addresses to this trader."""
    needs_call = False
    """Whether it must know a round's conditions, although it sells nothing."""

    def __init__(
        self,
        agent_id: str,
        context: Context,
        sellers: Sequence[str] = (),
        buyers: Mapping[str, int] | None = None,
        supply: float = 0.0,
    ) -> None:
        """`buyers` gives the number of users or sources that each answers for."""
        super().__init__(agent_id, context)
        self.sellers = sellers
        self.grantors = len(sellers)
        """How many of them send a grant."""
        self.supply = supply
        self.buyers = self._all_buyers = dict(buyers or {})
        """Those who take part at present."""
        self._sells = buyers is not None
        self.absent: Roster | None = None
        self._supplies: Mapping[str, float] | None = None
        self._this = _Round()
        self._freshest: Freshest[R] | None = None
        if context.step_limit is not None:
            self._freshest = Freshest(context.step_limit)
        if self._sells:
            self._repeats, self._steps = Resender("repeat"), Resender("step")

    def inner_loop(self, prices: Mapping[str, Any]) -> InnerLoopSteps | None:
        """The questions that must be answered before it can make its offers."""

    def respond(self, question: Any) -> Response:
        raise NotImplementedError

    def offer(self, prices: Mapping[str, Any]) -> Sequence[Quote]:
        return []

    def next_offer(self, exchange: Exchange[R], buyer: str) -> Sequence[Quote]:
        """Offers that replace the last ones, now that one buyer has replied."""
        return []

    @abstractmethod
    def decide(self, exchange: Exchange[R]) -> Plan:
        """Work out what the exchange calls for, without changing any state."""

    def answer(self, plan: Plan) -> Sequence[Answer]:
        return ()

    def learn(self, plan: Plan) -> None:
        """Move prices, or whatever else the trader remembers from one exchange to the next."""

    @abstractmethod
    def settle(self, plan: Plan, granted: Mapping[str, Any]) -> LocalTerms: ...

    def conditions_changed(self) -> None:
        """Some supply has changed, or who takes part."""

    def enter_slot(self, slot: int, kept: int | None) -> None:
        """Take note of a call's slot, and of the round whose allocation stands."""

    def channels(self) -> Iterator[Channel]:
        yield Channel(MONITOR, "call")
        for peer in (*self.sellers, *self._all_buyers):
            role, _ = split_id(peer)
            yield from (Channel(peer, kind) for kind in self.hears.get(role, ()))
            yield from (Channel(peer, kind, self.id) for kind in self.is_told.get(role, ()))

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        said: list[Effect] = []
        match message.family:
            case "control":
                said += self._hear_call(message)
            case "quote":
                said += self._hear_price(message)
            case "answer":
                said += self._hear_reply(message, now)
            case "settlement" if message.round == self.round:
                self._this.granted.setdefault(message.sender, message)
            case "question" if self._catches_up(message.round):
                self._this.question = message
            case "response" if message.round == self.round and self._this.inquiry:
                said += self._this.inquiry.hear(message)
                self._repeats.heard(now)
        if self.round == 0 or named(self.id, self.absent):
            return said
        freshest = self._freshest
        if freshest and freshest.has_quorum(len(self.sellers), len(self.buyers)):
            said += self._step(freshest, now)
        said += self._advance(now)
        return said

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        if timer == self._repeats.timer:
            return [*self._repeat_offers(now)]
        freshest = self._freshest
        if freshest is None or freshest.paused or not self.buyers:
            return ()
        if self._steps.repeat_now(now, len(self.buyers)):
            return [*self._step(freshest, now), *self._advance(now)]
        return [self._steps.next_timer(now, len(self.buyers))]

    def _hear_call(self, call: Call) -> Iterable[Effect]:
        if call.round > self.round:
            self.round, self._this = call.round, _Round()
        if named(self.id, call.probe):
            yield Presence(**self.envelope(), life=self.context.incarnation)
        if call.round < self.round:
            return
        this = self._this
        if this.call is None:
            this.call = call
            self._accept_conditions(call)
            if call.slot is not None:
                self.enter_slot(call.slot, call.kept)
        if call.missing is not None:
            if this.terms is not None and self.id in call.missing:
                yield this.terms
            for grant in this.grants:
                if any(peer in call.missing for peer in ([grant.to] if grant.to else self.buyers)):
                    yield grant

    def _accept_conditions(self, call: Call) -> None:
        if call.absent != self.absent or call.supply != self._supplies:
            self.absent, self._supplies = call.absent, call.supply
            self.supply = (call.supply or {}).get(self.id, self.supply)
            everyone = self._all_buyers.items()
            self.buyers = {peer: n for peer, n in everyone if not named(peer, call.absent)}
            self.conditions_changed()
        if self._sells and call.round_trip is not None:
            self._repeats.round_trip = self._steps.round_trip = call.round_trip
        if self._freshest is not None:
            self._freshest.begin_round(self.buyers)

    def _hear_price(self, price: Quote) -> Sequence[Effect]:
        if price.step is not None:
            if self._freshest is not None and price.round <= self.round + 1:
                self._freshest.hear_price(price)
            return ()
        if not self._catches_up(price.round):
            return ()
        self._this.exchange.prices.setdefault(price.sender, price)
        return self._this.answers if named(self.id, price.missing) else ()

    def _catches_up(self, round: int) -> bool:
        """A seller's word may overtake the call. Only the monitor can skip rounds."""
        if round == self.round + 1:
            self.round, self._this = round, _Round()
        return round == self.round

    def _hear_reply(self, answer: Answer, now: float) -> Sequence[Effect]:
        buyer, exchange = answer.sender, self._this.exchange
        reply: Any = answer.reply_to(self.id)
        if reply is None or buyer not in self.buyers:
            return ()
        if reply.step is not None:
            if self._freshest is not None:
                self._freshest.hear_reply(buyer, reply)
                if self._freshest.exchange.age(reply) == 0:
                    self._steps.heard(now)
            return ()
        in_time = answer.round == self.round and self._this.waiting is _Waiting.FOR_REPLIES
        if not in_time or buyer in exchange.replies:
            return ()
        exchange.replies[buyer] = reply
        offers = self.next_offer(exchange, buyer)
        exchange.offers = offers or exchange.offers
        self._repeats.heard(now)
        return offers

    def _advance(self, now: float) -> Iterable[Effect]:
        this, exchange = self._this, self._this.exchange
        informed = this.call is not None or not (self._sells or self.needs_call)
        if this.question is not None and informed:
            yield self.respond(this.question)
            this.question = None
        priced = informed and len(exchange.prices) == len(self.sellers)
        if this.waiting is _Waiting.FOR_PRICES and priced:
            this.waiting = _Waiting.FOR_RESPONSES
            if self.buyers and (script := self.inner_loop(exchange.prices)):
                this.inquiry = InnerLoop(script)
                yield from this.inquiry.open.values()
                yield self._repeats.asked(now, len(this.inquiry.open))
        if this.waiting is _Waiting.FOR_RESPONSES and not (this.inquiry and this.inquiry.open):
            this.waiting = _Waiting.FOR_REPLIES
            if self.buyers:
                this.steps = self._freshest and self._freshest.steps
                exchange.offers = self.offer(exchange.prices)
                yield from exchange.offers
                yield self._repeats.asked(now, self._awaited())
        if this.waiting is _Waiting.FOR_REPLIES and len(exchange.replies) == len(self.buyers):
            this.waiting = _Waiting.FOR_GRANTS
            this.plan = self.decide(exchange)
            this.answers = self.answer(this.plan)
            yield from this.answers
            if self._freshest is None:
                self.learn(this.plan)
            if not is_consumer(self.id) and this.call is not None and not this.call.certify:
                this.waiting = _Waiting.FOR_NEXT_ROUND
                this.terms = Done(**self.envelope(), life=self.context.incarnation)
                yield this.terms
        if this.waiting is _Waiting.FOR_GRANTS and len(this.granted) == self.grantors:
            this.waiting = _Waiting.FOR_NEXT_ROUND
            account = self.settle(this.plan, this.granted)
            this.grants = account.grants
            this.terms = account.terms(self.envelope(), self.context.incarnation, this.steps)
            yield from (*this.grants, this.terms)

    def _awaited(self) -> int:
        exchange, inquiry = self._this.exchange, self._this.inquiry
        if inquiry and inquiry.open:
            return len(inquiry.open)
        addressed = len(exchange.offers) if exchange.offers[0].to else len(self.buyers)
        return min(addressed, len(self.buyers) - len(exchange.replies))

    def _repeat_offers(self, now: float) -> Iterable[Effect]:
        this, exchange = self._this, self._this.exchange
        if this.waiting not in (_Waiting.FOR_RESPONSES, _Waiting.FOR_REPLIES):
            return
        if self._repeats.repeat_now(now, self._awaited()):
            yield from this.inquiry.open.values() if this.inquiry else ()
            for offer in exchange.offers:
                asked = [offer.to] if offer.to else self.buyers
                if missing := Roster.of(peer for peer in asked if peer not in exchange.replies):
                    yield offer.model_copy(update={"missing": missing})
        yield self._repeats.next_timer(now, self._awaited())

    def _step(self, freshest: Freshest[R], now: float) -> Iterable[Effect]:
        if freshest.has_news or not self.buyers:
            plan = self.decide(freshest.exchange)
            yield from self.answer(plan)
            self.learn(plan)
        yield from freshest.acted(self.offer(freshest.exchange.prices) if self.buyers else [])
        if self.buyers:
            yield self._steps.asked(now, len(self.buyers))
