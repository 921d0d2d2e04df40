"""The messages of `interference`."""

from collections.abc import Callable
from typing import Literal, Self

from .identity import AgentId
from .messages import TINY, Amount, Answer, Count, Part, Positive, Quote, Reply, Settlement, Value


class Measurement(Quote):
    """The air tells one link what it measures."""

    kind: Literal["measurement"] = "measurement"
    gain: Amount
    """Its own."""
    interference: Amount | None = None
    """At its receiver, with the noise. It is left out until all powers are known."""
    outgoing: dict[AgentId, Amount] | None = None
    """Its transmitter's gains to the other receivers, unless it has said that it has them."""
    epoch: Count
    """It changes when the gains do."""


class Iterate(Part):
    """Where a link stood in one round, and how far its best response lay from there."""

    log_power: Value
    log_price: Value
    power_residual: Value
    price_residual: Value
    headroom: Amount
    """The logarithm of its cap over its power. Without a cap, it is in the hundreds."""


class InterferencePrice(Quote):
    """A receiver tells all transmitters what interference costs it."""

    kind: Literal["interference-price"] = "interference-price"
    price: Amount
    """For a unit of received power."""
    slope: Amount
    """How much the price rises as its rate falls by 1."""
    iterate: Iterate | None = None
    """That of the round before. A link that gives none is left out of the extrapolation."""
    stalled: Literal[True] | None = None
    """In async mode: its steps have ceased to gain, so it asks all to move with the rounds."""


class Target(Quote):
    """Algorithm 2's coordinator gives one link the rate to aim for."""

    kind: Literal["target"] = "target"
    rate: Value


class Transmission(Answer, Reply):
    """A link sets its power. `worth`, `least_worth` and `headroom` are for the bound alone."""

    kind: Literal["transmission"] = "transmission"
    power: Positive
    epoch: Count | None = None
    """That of the outgoing gains that it has."""
    worth: Positive
    """Its marginal utility."""
    least_worth: Amount = 0.0
    """What its marginal utility never falls below."""
    headroom: Amount | None = None
    """The logarithm of its cap over its power."""
    stands: Literal[True] | None = None
    """In async mode: it takes no steps, so this power stays on the air until the next round."""

    def with_amounts(self, change: Callable[[float], float]) -> Self:
        return self.model_copy(update={"power": max(change(self.power), TINY)})


class Reception(Settlement):
    """The air tells one link its rate at the round's powers."""

    kind: Literal["reception"] = "reception"
    rate: Value
    price: Amount
    """Its price for rate in this round's certificate."""

    def allots(self, answer: Answer) -> dict[str, float]:
        return {"power": answer.power} if isinstance(answer, Transmission) else {}
