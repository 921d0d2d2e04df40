"""Async mode: prices move in a stream of numbered steps that has no barrier.

An agent takes a step, on the newest message from each peer, once half of its peers have spoken
since its last. So the slower half holds nobody up, and prices flow no faster than answers return.
Rounds go on beside the stream as in sync mode, but they only certify the prices of the moment.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ...protocol.control import Call
from ...protocol.messages import Answer, Quote
from .agent import Effect
from .exchange import Exchange
from .retransmission import RetransmissionTimer
from .sync_driver import SyncDriver

if TYPE_CHECKING:
    from .pricing_agent import PricingAgent

_STEPS_A_ROUND = 50
"""The most steps between two calls. With more, prices are less often held up by a slow certificate,
and send more needless messages while the monitor rests."""
_ROUND_TRIPS = 4
"""The longest wait for answers. A buyer waits for its other sellers, so without a limit each one's
timeouts would lengthen the others'. With more, fewer steps are needless, and losses cost longer."""


class AsyncDriver(SyncDriver):
    steps: int = 0

    def __init__(self, agent: "PricingAgent[Any, Any]", *, sells: bool) -> None:
        super().__init__(agent, sells=sells)
        self._inbox: Exchange[Any] = Exchange(step=0)
        self._step_limit = self._pause_at = agent.context.step_limit or 0
        self._step_timer = RetransmissionTimer("step", agent.id, most_round_trips=_ROUND_TRIPS)
        self._idle, self._has_new_reply = True, False
        self._new_prices: set[str] = set()
        self._current_replies: set[str] = set()

    def wake(self, timer: str, now: float) -> list[Effect]:
        buyers = len(self.agent.buyers)
        if timer != self._step_timer.name:
            return super().wake(timer, now)
        if self._paused or not buyers:
            return []
        if self._step_timer.repeat_now(now, buyers):
            return [*self._step(now), *super().advance(now)]
        return [self._step_timer.next_timer(now, buyers)]

    def awaits_more_replies(self) -> bool:
        return False

    def begin_round(self, call: Call) -> None:
        super().begin_round(call)
        buyers, replies = self.agent.buyers, self._inbox.replies
        if call.round_trip is not None:
            self._step_timer.hear_estimate(call.round_trip)
        self._idle |= self._paused or not buyers
        self._pause_at = min(self.steps + _STEPS_A_ROUND, self._step_limit)
        self._inbox.replies = {peer: replies[peer] for peer in replies if peer in buyers}

    def hear_price(self, price: Quote) -> Sequence[Effect]:
        if price.step is not None and price.round <= self.agent.round + 1:
            last = self._inbox.prices.get(price.sender)
            if last is None or (price.round, price.step) > (last.round, last.step):
                self._inbox.prices[price.sender] = price
                self._new_prices.add(price.sender)
        return super().hear_price(price)

    def hear_reply(self, answer: Answer, reply: Any, now: float) -> Sequence[Effect]:
        if reply.step is None:
            return super().hear_reply(answer, reply, now)
        last, age = self._inbox.replies.get(answer.sender), self._inbox.age(reply)
        if age >= 0 and (last is None or age <= self._inbox.age(last)):
            self._inbox.replies[answer.sender], self._has_new_reply = reply, True
        if age == 0:
            self._current_replies.add(answer.sender)
            self._step_timer.heard(now, answer.sender)
        return ()

    def advance(self, now: float) -> Iterable[Effect]:
        if self._has_quorum():
            yield from self._step(now)
        yield from super().advance(now)

    def learn_from_round(self, plan: Any) -> None:
        """It learns from the stream alone."""

    @property
    def _paused(self) -> bool:
        return self.steps >= self._pause_at

    def _has_quorum(self) -> bool:
        sellers, buyers = len(self.agent.sellers), len(self.agent.buyers)
        if any(seller not in self._inbox.prices for seller in self.agent.sellers):
            return False
        if buyers:
            return not self._paused and (self._idle or 2 * len(self._current_replies) >= buyers)
        return 2 * len(self._new_prices) >= sellers > 0

    def _step(self, now: float) -> Iterable[Effect]:
        agent, inbox = self.agent, self._inbox
        if self._has_new_reply or not agent.buyers:
            plan = agent.decide(inbox)
            yield from agent.answer(plan)
            agent.learn(plan)
        self._has_new_reply, self._new_prices, self._current_replies = False, set(), set()
        if agent.buyers:
            if offers := agent.offer(inbox.prices):
                self._idle, inbox.step = False, self.steps + 1
                self.steps = inbox.step
                inbox.offers = [offer.model_copy(update={"step": self.steps}) for offer in offers]
                yield from inbox.offers
            yield self._step_timer.asked(now, len(agent.buyers))
