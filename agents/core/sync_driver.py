"""Sync mode: an agent waits for all its peers, so its iterates are those of a for-loop.

Each round takes it through the rows of `_STAGES`. A link has no sellers and a user no buyers, so
they pass those waits at once.

A seller repeats its offer, naming the buyers it still waits for; the monitor repeats its call,
naming those whose terms it waits for. Whoever is named says again what it said in this round.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...protocol.codec import Encoded, encode
from ...protocol.control import Call, Done, Presence, Terms
from ...protocol.identity import MONITOR, Roster, is_consumer, named
from ...protocol.messages import Answer, Envelope, Message, Question, Quote, Response, Settlement
from ...protocol.pricing import Demand
from ...protocol.topics import Channel
from .agent import Effect
from .channels import trading_channels
from .exchange import Exchange
from .inner_loop import InnerLoop
from .retransmission import RetransmissionTimer

if TYPE_CHECKING:
    from .pricing_agent import PricingAgent

_MOST_ROWS_KEPT_AS_LISTS = 1000
"""A larger cohort keeps its terms encoded for a repeat, which takes half the memory."""

_PRICES, _RESPONSES, _REPLIES, _GRANTS, _NEXT_ROUND = range(5)


@dataclass(slots=True)
class _Round:
    """What the agent has heard and said in this round."""

    awaits: int = _PRICES
    call: Call | None = None
    exchange: Exchange[Any] = field(default_factory=Exchange)
    steps: int | None = None
    inner_loop: InnerLoop | None = None
    question: Question | None = None
    turns: int = 0
    plan: Any = None
    answers: Sequence[Answer | Encoded] = ()
    granted: dict[str, Settlement] = field(default_factory=dict)
    grants: Sequence[Settlement] = ()
    terms: Sequence[Terms | Done | Encoded] = ()


def _said_by(who: Roster | None, messages: Sequence[Message | Encoded]) -> Sequence[Effect]:
    return () if who is None else [message for message in messages if message.sender in who]


class SyncDriver:
    steps: Any = None
    """How many prices the agent has stated outside the rounds."""

    def __init__(self, agent: "PricingAgent[Any, Any]", *, sells: bool) -> None:
        self.agent, self._sells, self._all_buyers = agent, sells, agent.buyers
        self._supplies: Mapping[str, float] | None = None
        self._this = _Round()
        self._retransmission = RetransmissionTimer("repeat", agent.id)

    def channels(self) -> Iterator[Channel]:
        yield Channel(MONITOR, "call")
        yield from trading_channels(self.agent, self._all_buyers)

    def start(self, now: float) -> Sequence[Effect]:
        """It waits for the monitor's call."""
        return ()

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        agent, said = self.agent, ()
        match message.family:
            case "answer":
                reply = message.reply_to(agent.id) if message.sender in agent.buyers else None
                if reply is not None:
                    said = self.hear_reply(message, reply, now)
                if self.awaits_more_replies():
                    return said
            case "control":
                said = [*self._hear_call(message)]
            case "quote":
                said = self.hear_price(message)
            case "settlement" if message.round == agent.round:
                self._this.granted.setdefault(message.sender, message)
            case "question" if self._catches_up(message.round):
                self._this.question = message
            case "response":
                said = self._hear_response(message, now)
        return [*said, *self.advance(now)] if agent.round and self.takes_part() else said

    def wake(self, timer: str, now: float) -> list[Effect]:
        return [*self._repeat_offers(now)]

    def members(self) -> Sequence[str]:
        """Those whom the agent speaks for."""
        return (self.agent.id,)

    def sellers_awaited(self) -> int:
        return len(self.agent.sellers)

    def takes_part(self) -> bool:
        return not named(self.agent.id, self.agent.absent)

    def awaits_more_replies(self) -> bool:
        """Most messages are replies, and all but a round's last can stop here."""
        this = self._this
        return this.awaits == _REPLIES and len(this.exchange.replies) < len(self.agent.buyers)

    def begin_round(self, call: Call) -> None:
        agent = self.agent
        if call.absent != agent.absent or call.supply != self._supplies:
            agent.absent, self._supplies = call.absent, call.supply
            agent.supply = (call.supply or {}).get(agent.id, agent.supply)
            everyone = self._all_buyers.items()
            agent.buyers = {peer: n for peer, n in everyone if not named(peer, call.absent)}
            agent.conditions_changed()
        if call.round_trip is not None and self._sells:
            self._retransmission.hear_estimate(call.round_trip)
        if call.slot is not None:
            agent.enter_slot(call.slot, call.kept)

    def hear_price(self, price: Quote) -> Sequence[Effect]:
        if price.step is not None or not self._catches_up(price.round):
            return ()
        self._this.exchange.prices.setdefault(price.sender, price)
        again = _said_by(price.missing, self._this.answers)
        return [answer for answer in again if getattr(answer, "to", None) in (None, price.sender)]

    def hear_reply(self, answer: Answer, reply: Any, now: float) -> Sequence[Effect]:
        buyer, exchange = answer.sender, self._this.exchange
        in_time = answer.round == self.agent.round and self._this.awaits == _REPLIES
        if reply.step is not None:
            return ()
        if not in_time or buyer in exchange.replies:
            askers = answer.sellers if type(answer) is Demand else 1
            self._retransmission.heard_again(buyer, askers)
            return ()
        exchange.replies[buyer] = reply
        offers = self.agent.next_offer(exchange, buyer)
        exchange.offers = offers or exchange.offers
        self._retransmission.heard(now, buyer)
        if offers:
            self._this.turns += 1
            self._retransmission.asked(now, len(offers))  # The timer that is set will do.
        return offers

    def advance(self, now: float) -> Iterable[Effect]:
        """Go through the stages of the round for as long as nothing is missing."""
        this = self._this
        if this.question is not None and self._knows_conditions():
            yield self.agent.respond(this.question)
            this.question = None
        while this.awaits != _NEXT_ROUND:
            has_arrived, act = self._STAGES[this.awaits]
            if not has_arrived(self):
                return
            this.awaits += 1
            yield from act(self, now)

    def learn_from_round(self, plan: Any) -> None:
        self.agent.learn(plan)

    def _has_prices(self) -> bool:
        return (
            len(self._this.exchange.prices) == self.sellers_awaited() and self._knows_conditions()
        )

    def _has_responses(self) -> bool:
        return not (self._this.inner_loop and self._this.inner_loop.open)

    def _has_replies(self) -> bool:
        return len(self._this.exchange.replies) == len(self.agent.buyers)

    def _has_grants(self) -> bool:
        return len(self._this.granted) == self.agent.grantors

    def _ask(self, now: float) -> Iterable[Effect]:
        agent, this = self.agent, self._this
        if agent.buyers and (steps := agent.inner_loop(this.exchange.prices)):
            this.inner_loop = InnerLoop(steps)
            yield from this.inner_loop.open.values()
            yield self._retransmission.asked(now, len(this.inner_loop.open))

    def _offer(self, now: float) -> Iterable[Effect]:
        agent, this = self.agent, self._this
        this.turns = this.inner_loop.turn if this.inner_loop else 0
        if agent.buyers:
            this.steps, this.exchange.offers = self.steps, agent.offer(this.exchange.prices)
            yield from this.exchange.offers
            yield self._retransmission.asked(now, self._awaited())

    def _answer(self, now: float) -> Iterable[Effect]:
        agent, this = self.agent, self._this
        this.plan = agent.decide(this.exchange)
        this.answers = self.own_answers()
        yield from this.answers
        self.learn_from_round(this.plan)
        if this.call is not None and not this.call.certify and not is_consumer(agent.id):
            this.awaits = _NEXT_ROUND
            life, turns = agent.context.incarnation, this.turns or None
            this.terms = [Done(**agent.envelope(), life=life, turns=turns)]
            yield from this.terms

    def _settle(self, now: float) -> Iterable[Effect]:
        self._this.terms = self.own_terms()
        return (*self._this.grants, *self._this.terms)

    def own_answers(self) -> Sequence[Answer | Encoded]:
        return self.agent.answer(self._this.plan)

    def own_terms(self) -> Sequence[Terms | Encoded]:
        agent, this = self.agent, self._this
        local = agent.settle(this.plan, this.granted)
        this.grants = local.grants
        terms = local.terms(agent.envelope(), agent.context.incarnation, this.steps, this.turns)
        is_long = len(terms.demand or ()) > _MOST_ROWS_KEPT_AS_LISTS
        return [Encoded(agent.id, *encode(terms)) if is_long else terms]

    _STAGES = {
        _PRICES: (_has_prices, _ask),
        _RESPONSES: (_has_responses, _offer),
        _REPLIES: (_has_replies, _answer),
        _GRANTS: (_has_grants, _settle),
    }
    """What the agent awaits: whether all of it has arrived, and what it then does."""

    def _hear_call(self, call: Call) -> Iterable[Effect]:
        agent = self.agent
        if call.round > agent.round:
            agent.round, self._this = call.round, _Round()
        if call.probe is not None:
            for member in filter(call.probe.__contains__, self.members()):
                envelope: Envelope = {**agent.envelope(), "sender": member}
                yield Presence(**envelope, life=agent.context.incarnation)
        if call.round < agent.round:
            return
        this = self._this
        if this.call is None:
            this.call = call
            self.begin_round(call)
        if (missing := call.missing) is not None:
            yield from _said_by(missing, this.terms)
            for grant in this.grants:
                if any(peer in missing for peer in ([grant.to] if grant.to else agent.buyers)):
                    yield grant

    def _hear_response(self, response: Response, now: float) -> Sequence[Effect]:
        loop = self._this.inner_loop if response.round == self.agent.round else None
        if loop is None or response.turn != loop.turn or response.sender not in loop.open:
            self._retransmission.heard_again(response.sender)
            return ()
        self._retransmission.heard(now, response.sender)
        if questions := loop.hear(response):
            self._retransmission.asked(now, len(questions))  # The timer that is set will do.
        return questions

    def _knows_conditions(self) -> bool:
        return self._this.call is not None or not (self._sells or self.agent.needs_call)

    def _catches_up(self, round: int) -> bool:
        """A seller's word may overtake the call. Only the monitor can skip rounds."""
        if round == self.agent.round + 1:
            self.agent.round, self._this = round, _Round()
        return round == self.agent.round

    def _awaited(self) -> int:
        buyers, exchange, loop = self.agent.buyers, self._this.exchange, self._this.inner_loop
        if loop and loop.open:
            return len(loop.open)
        addressed = len(exchange.offers) if exchange.offers[0].to else len(buyers)
        return min(addressed, len(buyers) - len(exchange.replies))

    def _repeat_offers(self, now: float) -> Iterable[Effect]:
        this, exchange = self._this, self._this.exchange
        if this.awaits not in (_RESPONSES, _REPLIES):
            return
        if self._retransmission.repeat_now(now, self._awaited()):
            yield from this.inner_loop.open.values() if this.inner_loop else ()
            for offer in exchange.offers:
                asked = [offer.to] if offer.to else self.agent.buyers
                if missing := Roster.of(peer for peer in asked if peer not in exchange.replies):
                    yield offer.model_copy(update={"missing": missing})
        yield self._retransmission.next_timer(now, self._awaited())
