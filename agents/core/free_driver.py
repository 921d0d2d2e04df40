"""Free mode: each agent ticks on its own clock, and acts on the newest message from each peer.

Nothing waits and nothing is resent. In periods, tick k of an agent comes at

    k           a seller: learn from the buyers' replies, and offer
    k + 1/4     an agent that is both: offer
    k + 1/2     a buyer: answer the sellers' prices
    k + 3/4     an agent that is both: answer

A seller also counts round trips, as TCP does: one ends when every buyer has answered a price that
was stated after it began. State that must not outrun the loop's delay moves once in each.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.arrays import Floats
from ...protocol.messages import HUGE, TINY, Answer, Quote, Reply
from ...protocol.topics import Channel
from .agent import Effect, Timer, bounded
from .channels import trading_channels
from .clock import quantised
from .exchange import Exchange

if TYPE_CHECKING:
    from .pricing_agent import PricingAgent

_INSTANT = 1e-9
"""A tick is late by this part of its time, so that a message which arrives just then is heard."""


class FreeDriver:
    def __init__(self, agent: "PricingAgent[Any, Any]", *, sells: bool) -> None:
        assert agent.context.clock is not None
        self.agent, self._clock, self._sells = agent, agent.context.clock, sells
        self._all_buyers = agent.buyers
        self._prices: dict[str, Quote] = {}
        self._replies: dict[str, tuple[int, Reply]] = {}
        self._heard_at: dict[str, float] = {}
        """Of all peers but its sellers, whose last price stands for ever."""
        self._offers: list[Quote] = []
        self._has_traded = False
        self._round_trips = self._round_trip_began = self._answered_at = 0
        self._sellers_round_trips: list[int | None] = [-1] * len(agent.sellers)
        self._due: dict[str, int] = {}
        self._noise = np.random.default_rng(self._clock.seed) if self._clock.noise else None
        if sells and agent.sellers:
            phases = {"offer": 0.25, "answer": 0.75}
        else:
            phases = {"offer": 0.0} if sells else {"answer": 0.5}
        drawn = dict[str, float](zip(("offer", "answer"), self._clock.phases or (), strict=False))
        self._phases = {timer: drawn.get(timer, phase) for timer, phase in phases.items()}

    def channels(self) -> Iterator[Channel]:
        return trading_channels(self.agent, self._all_buyers)

    def start(self, now: float) -> list[Effect]:
        self.agent.buyers, ticks = {}, now / self._clock.true_period
        first = {timer: math.ceil(ticks - phase - 1e-6) for timer, phase in self._phases.items()}
        self._answered_at = min(first.values())
        return [t for timer, tick in first.items() for t in self._wake_at(timer, tick, now)]

    def receive(self, message: Any, now: float) -> list[Effect]:
        peer = message.sender
        if message.family == "quote":
            if (last := self._prices.get(peer)) is None or message.round >= last.round:
                self._prices[peer] = message
                if peer not in self.agent.sellers:
                    self._heard_at[peer] = now
        elif message.family == "answer" and peer in self._all_buyers:
            reply, newest = message.reply_to(self.agent.id), self._replies.get(peer)
            if reply is not None and (newest is None or message.round >= newest[0]):
                self._replies[peer], self._heard_at[peer] = (message.round, reply), now
        return []

    def wake(self, timer: str, now: float) -> list[Effect]:
        """A tick that a busy host has let pass is not made up for."""
        if now >= self._clock.duration + self._clock.true_period:
            return []
        passed = math.floor(now / self._clock.true_period - self._phases[timer])
        tick = self.agent.round = max(self._due[timer], passed)
        said = list[Effect]()
        if all(seller in self._prices for seller in self.agent.sellers):
            alone, time = len(self._phases) == 1, round(self._time_of(timer, tick), 9)
            if alone or timer == "answer":
                said += self._answer(tick, time)
            if alone or timer == "offer":
                said += self._offer(tick, time)
        return [*said, *self._wake_at(timer, tick + 1, now)]

    def _answer(self, tick: int, time: float) -> Iterator[Effect]:
        agent = self.agent
        replies = self._living_buyers(time)
        agent.carry(replies, (tick - self._answered_at) * self._clock.true_period)
        self._answered_at, self._has_traded = tick, self._has_traded or bool(replies)
        if self._sells and not self._has_traded:
            return
        agent.round_trip_ended = self._round_trip_ends(replies, tick)
        step = self._offers[0].step if self._offers else tick
        plan = agent.decide(Exchange(self._prices, self._offers, self._measured(replies), step))
        for answer in agent.answer(plan):
            yield self._as_sent(answer, time, agent.rates(plan))
        yield from (grant.model_copy(update={"time": time}) for grant in agent.allot(plan))
        if agent.round_trip_ended or not agent.learns_once_a_round_trip:
            agent.learn(plan)

    def _offer(self, tick: int, time: float) -> Iterator[Quote]:
        """To all who could buy, heard or not, so that a newcomer can just join in."""
        agent, stamp = self.agent, {"time": time, "step": tick, "round_trips": self._round_trips}
        if self._sells and not self._all_buyers:
            return
        present, agent.buyers = agent.buyers, self._all_buyers
        self._offers = [offer.model_copy(update=stamp) for offer in agent.offer(self._prices)]
        agent.buyers, bits = present, self._clock.price_bits
        yield from (_with_price_bits(offer, bits) if bits else offer for offer in self._offers)

    def _living_buyers(self, now: float) -> dict[str, Reply]:
        """Their newest replies. Whoever has been silent for too long is forgotten."""
        agent, long_ago = self.agent, now - self._clock.patience
        for peer in [peer for peer, time in self._heard_at.items() if time < long_ago]:
            del self._heard_at[peer]
            self._replies.pop(peer, None)
            self._prices.pop(peer, None)
        if self._replies.keys() != agent.buyers.keys():
            agent.buyers = {b: size for b, size in self._all_buyers.items() if b in self._replies}
            agent.conditions_changed()
        return {buyer: self._replies[buyer][1] for buyer in agent.buyers}

    def _round_trip_ends(self, replies: Mapping[str, Reply], tick: int) -> bool:
        """That of its buyers or, if it has sellers, that of every one of them."""
        began = self._round_trip_began
        ends = all(reply.step is None or reply.step >= began for reply in replies.values())
        if ends and self._offers:
            self._round_trips += 1
            self._round_trip_began = (self._offers[0].step or 0) + 1
        if not self.agent.sellers:
            return ends
        counts = [self._prices[seller].round_trips for seller in self.agent.sellers]
        pairs = zip(counts, self._sellers_round_trips, strict=True)
        if ends := all(new != old for new, old in pairs):
            self._sellers_round_trips = counts
        return ends

    def _measured(self, replies: dict[str, Reply]) -> dict[str, Reply]:
        if self._noise is None:
            return replies
        factor = max(1 + self._clock.noise * self._noise.standard_normal(), 0)
        return {
            buyer: reply.with_amounts(lambda amount: bounded(factor * amount))
            for buyer, reply in replies.items()
        }

    def _as_sent(self, answer: Answer, time: float, rates: Floats | float | None) -> Answer:
        listed = None if rates is None else [bounded(x, -HUGE) for x in np.ravel(rates).tolist()]
        answer = answer.model_copy(update={"time": time, "rates": listed})
        bits = self._clock.rate_bits
        return answer.with_amounts(partial(quantised, bits=bits)) if bits else answer

    def _time_of(self, timer: str, tick: int) -> float:
        return (tick + self._phases[timer]) * self._clock.true_period

    def _wake_at(self, timer: str, tick: int, now: float) -> list[Timer]:
        self._due[timer], time = tick, self._time_of(timer, tick)
        if time * (1 + _INSTANT) >= self._clock.duration:
            return []
        return [Timer(timer, time * (1 + _INSTANT) - now, patient=False)]


def _with_price_bits(offer: Quote, bits: int) -> Quote:
    if not (price := getattr(offer, "price", None)):
        return offer
    prices = [max(quantised(each, bits), TINY) for each in np.ravel(price).tolist()]
    return offer.model_copy(update={"price": prices if isinstance(price, list) else prices[0]})
