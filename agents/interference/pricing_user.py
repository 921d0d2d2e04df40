"""A user of the default method. It carries out interference_pricing.py and extrapolation.py.

An extrapolation needs every link to have heard the same, which only a round ensures. So in async
mode links take plain steps, and rounds only certify. But once some link's steps stall, all stop
stepping and move with the rounds, until the gains change or someone joins or leaves.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...protocol.identity import MONITOR, agent_id, named
from ...protocol.interference import (
    InterferencePrice,
    Iterate,
    Measurement,
    Reception,
    Transmission,
)
from ...protocol.topics import Channel
from ..core.agent import Context, Effect, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.totals import clipped
from .extrapolation import Extrapolation
from .interference_pricing import LARGEST_LOG, BestResponse, Link, Point, relaxed
from .progress import Progress
from .user import PowerUpdate, User, UserConfig

_SMALL_RATE = 1e-5
"""Below this, a rate's error counts in nats. Less costs rounds where a link is starved."""
_STEEPEST = 4.0
"""The most that it states as -d ln λ / dx. More would stall an outside agent that divides by it."""


class PricingUserConfig(UserConfig):
    min_rate: float
    """The least rate that it aims for, so that it is never just below 0."""
    peers: int

    def build(self, context: Context) -> "PricingUser":
        return PricingUser(self, context)


@dataclass(frozen=True)
class _Update(PowerUpdate):
    log_price: float | None
    response: BestResponse | None = None
    iterate: Iterate | None = None
    extrapolation: Extrapolation = field(default_factory=Extrapolation)


class PricingUser(User[_Update]):
    """Every link is a seller of every other: it sells the right to disturb its receiver."""

    needs_call = True

    def __init__(self, config: PricingUserConfig, context: Context) -> None:
        super().__init__(config, context)
        self._link = Link(config.weight, config.alpha, config.min_rate, self._log_cap)
        self._peers = [agent_id("user", row) for row in range(config.peers)]
        self._outgoing: Mapping[str, float] = {}
        self._log_price: float | None = None
        self._announced: InterferencePrice | None = None
        self._last: _Update | None = None
        """That of the last round in which it moved."""
        self._in_lockstep = context.synchronous
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self.sellers = [self._air, *(peer for peer in self._peers if not named(peer, self.absent))]
        self._progress = Progress()

    def channels(self) -> Iterator[Channel]:
        yield from (Channel(MONITOR, "call"), Channel("user", "interference-price"))
        yield from (Channel(self._air, kind, self.id) for kind in self.is_told["air"])

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        announced, said = self._announced, []
        if message.kind == "measurement" and self.round <= message.round <= self.round + 1:
            if message.outgoing is not None:
                if message.epoch != self._epoch:
                    self._progress = Progress()
                self._outgoing, self._epoch = message.outgoing, message.epoch
            if message.step is not None:
                said = [] if self._in_lockstep else [self._price(message)]
            elif not announced or announced.round < message.round:
                self._announced = self._price(message)
                said = [self._announced]
        elif message.kind == "call" and message.missing and announced:
            said = [announced] if announced.round == message.round else []
        return [*said, *super().receive(message, now)]

    def decide(self, exchange: Exchange[Transmission]) -> _Update:
        prices = exchange.prices
        measurement, quotes = prices[self._air], {p: prices[p] for p in self._peers if p in prices}
        in_round, synchronous = measurement.step is None, self.context.synchronous
        stands = in_round and not synchronous and any(quote.stalled for quote in quotes.values())
        stay = _Update(
            measurement, self._log_power, self._link.weight, self._log_price, stands=stands
        )
        if not measurement.interference or self._epoch is None or self._log_price is None:
            return stay
        at = Point(self._log_power, self._log_price)
        present = (peer for peer in self.sellers if peer in quotes)
        cost = sum(self._outgoing.get(peer, 0) * quotes[peer].price for peer in present)
        response = self._link.best_response(at, measurement.gain, measurement.interference, cost)
        plan = replace(stay, rate_price=response.rate_price, response=response)
        if in_round and (synchronous or stands):
            return self._extrapolated(plan, at, response.residual, quotes)
        if in_round or self._in_lockstep:
            return plan
        return self._moved(plan, relaxed(at, response.residual))

    def answer(self, plan: _Update) -> list[Transmission]:
        is_step = plan.measurement.step is not None
        return [] if is_step and self._in_lockstep else super().answer(plan)

    def learn(self, plan: _Update) -> None:
        if plan.response is None:
            return
        self._log_power, self._log_price = plan.log_power, plan.log_price
        if plan.measurement.step is None:
            self._last = plan
        elif not self._in_lockstep:
            self._progress.record(max(map(abs, plan.response.residual)))

    def settle(self, plan: _Update, granted: Mapping[str, Reception]) -> LocalTerms:
        """The residual is how far its conditions are from holding, as a part of its rate."""
        self._in_lockstep = self.context.synchronous or plan.stands
        if plan.stands:
            self.learn(plan)
        terms, response = super().settle(plan, granted), plan.response
        if response is None:
            return replace(terms, residual=1)
        errors = (*response.residual, response.rate - granted[self._air].rate)
        return replace(terms, residual=max(map(abs, errors)) / max(response.rate, _SMALL_RATE))

    def _extrapolated(
        self, plan: _Update, at: Point, residual: Point, quotes: Mapping[str, InterferencePrice]
    ) -> _Update:
        iterate = Iterate(
            log_power=at.log_power,
            log_price=at.log_price,
            power_residual=residual.log_power,
            price_residual=residual.log_price,
            headroom=self._log_cap - at.log_power,
        )
        iterates = {peer: quote.iterate for peer, quote in quotes.items() if quote.iterate}
        extrapolation = (self._last or plan).extrapolation.after(self.round, iterates)
        to = extrapolation.next_point(self.id) or relaxed(at, residual)
        return replace(self._moved(plan, to), iterate=iterate, extrapolation=extrapolation)

    def _moved(self, plan: _Update, to: Point) -> _Update:
        log_price = clipped(to.log_price, LARGEST_LOG)
        return replace(plan, log_power=self._within_range(to.log_power), log_price=log_price)

    def _price(self, measurement: Measurement) -> InterferencePrice:
        price = slope = 0.0
        if (rate := self._rate(measurement)) is not None and measurement.interference:
            if self._log_price is None:
                self._log_price = self._link.opening_price(rate, measurement.interference)
            price = math.exp(self._log_price)
            slope = bounded(price * min(self._link.alpha / max(rate, _SMALL_RATE), _STEEPEST))
        envelope: Any = self.envelope() | {"round": measurement.round}
        quote = InterferencePrice(**envelope, price=price, slope=slope, step=measurement.step)
        if measurement.step is not None:
            return quote
        iterate, stalled = self._iterate_before(measurement), self._progress.stalled or None
        return quote.model_copy(update={"iterate": iterate, "stalled": stalled})

    def _iterate_before(self, now: Measurement) -> Iterate | None:
        """That of the round just past, if the gains are still the same."""
        if not (last := self._last):
            return None
        follows = (last.measurement.round + 1, last.measurement.epoch) == (now.round, now.epoch)
        return last.iterate if follows else None
