"""The price rules: from what buyers said, a seller's next price."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from ..protocol.messages import TINY
from .agent import bounded

_LONGEST_STEP = 30.0


class Wish(NamedTuple):
    """One buyer's reply: the amount that it wanted at a price, some prices ago."""

    amount: float
    price: float
    slope: float
    age: float


@dataclass(frozen=True)
class Totals:
    demand: float
    bid: float
    elasticity: float
    answered_price: float
    """The price that the replies answer. With replies of several ages, their weighted mean.

    A rule that steps from here, and not from its latest price, never acts twice on one reply.
    """
    age: float

    @classmethod
    def of(cls, wishes: Iterable[Wish]) -> Self:
        demand = bid = slope = weighted_price = weighted_age = highest = 0.0
        for wish in wishes:
            demand += wish.amount
            bid += wish.amount * wish.price
            slope += wish.slope
            weighted_price += wish.slope * wish.price
            weighted_age += wish.amount * wish.age
            highest = max(highest, wish.price)
        answered = bounded(weighted_price / slope if slope else highest, TINY)
        some = bounded(demand, TINY)
        elasticity = min(max(slope / some, 1e-9), 1e30)
        return cls(
            bounded(demand), bounded(bid), elasticity, answered, bounded(weighted_age / some)
        )

    @property
    def opening_price(self) -> float | None:
        """What buyers said that their equal shares are worth, on average."""
        return bounded(self.bid / self.demand, TINY) if self.demand else None

    def excess(self, supply: float) -> float:
        """ln(demand / supply)."""
        return math.log(max(self.demand, TINY)) - math.log(supply)


def _clipped(step: float, limit: float = _LONGEST_STEP) -> float:
    return max(-limit, min(step, limit))


class NewtonRule:
    """The default for a base station: Newton steps within a trust region.

    Elastic demand is near linear in the water level, 1/price, and other demand near linear in
    logarithms. The region halves when the price overshoots, which makes kinks in demand safe.
    """

    def __init__(self) -> None:
        self._reach = _LONGEST_STEP
        self._last_step = 0.0
        self._streak = 0

    def next_price(self, totals: Totals, supply: float) -> float:
        if totals.demand == 0:
            step = -2.0
        elif totals.elasticity > 1:
            step = -math.log1p((supply / totals.demand - 1) / totals.elasticity * (1 - 1e-15))
        else:
            step = totals.excess(supply) / totals.elasticity
        if step * self._last_step < 0:
            self._reach, self._streak = max(abs(self._last_step) / 2, 1e-15), 0
        elif (streak := self._streak + 1) > 1:
            self._reach = min(2 * self._reach, _LONGEST_STEP)
        else:
            self._streak = streak
        self._last_step = _clipped(step, self._reach)
        return bounded(totals.answered_price * math.exp(self._last_step), TINY)


class MomentumRule:
    """The default for a link: price * (load / capacity)^(1 / elasticity), with momentum.

    The momentum grows as in Nesterov's method, and restarts when the load crosses the capacity.
    Stale replies damp it by their age.
    """

    _OVERSHOOT = 1.3
    _LONGEST_CARRY = 3.0

    def __init__(self, *, synchronous: bool) -> None:
        self._gain = self._most_gain = self._OVERSHOOT if synchronous else 1.0
        self._velocity = self._last_error = 0.0
        self._streak = 0

    def next_price(self, totals: Totals, capacity: float, cheapest_path: float) -> float:
        error = _clipped(totals.excess(capacity) / totals.elasticity)
        crossed = error * self._last_error <= 0
        ringing = crossed and abs(error) > 0.9 * abs(self._last_error) > 0
        self._gain = (
            max(0.8 * self._gain, 0.3) if ringing else min(1.1 * self._gain, self._most_gain)
        )
        self._streak = 0 if crossed else self._streak + 1
        momentum = (self._streak / (self._streak + 2)) ** (1 + totals.age)
        carried = _clipped(momentum * self._velocity, self._LONGEST_CARRY)
        self._velocity, self._last_error = self._gain * error + carried, error
        # A price that sank while the link was idle must not take as long to come back.
        floor = cheapest_path * min(max(error, 1e-18), 1)
        return bounded(max(totals.answered_price * math.exp(self._velocity), floor), TINY)


def virtual_buffer_step(price: float, virtual_buffer: float, step: float, age: float) -> float:
    """Chiang and Bell's (24). In sync mode the age is 0, and this is the rule as printed."""
    return bounded(price - step * virtual_buffer / (1 + age))


@dataclass(frozen=True)
class LogPower:
    """A transmitter's power: steps in its logarithm, with Nesterov's momentum, up to a cap.

    The momentum restarts when a step turns against it.
    """

    now: float
    anchor: float
    """Where the last step led, before the momentum carried it further."""
    cap: float
    velocity: float = 0.0
    streak: int = 0

    def stepped(self, step: float, *, momentum: bool) -> "LogPower":
        anchor = max(min(self.now + step, self.cap), self.cap - 600)
        streak = self.streak + 1 if momentum and step * self.velocity >= 0 else 0
        velocity = anchor - self.anchor
        now = min(anchor + streak / (streak + 3) * _clipped(velocity, 3), self.cap)
        return LogPower(now, anchor, self.cap, velocity, streak)
