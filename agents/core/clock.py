"""What an agent that runs free knows of time, and how far its clock and instruments are off."""

import math
from dataclasses import dataclass

from ...protocol.messages import HUGE


@dataclass(frozen=True, slots=True)
class Clock:
    """Times are in seconds, from the start of the run."""

    period: float
    """As the agent believes it to be."""
    duration: float
    patience: float
    """How long a silent buyer is remembered."""
    round_trip: float | None = None
    """A buyer's, without the waits for ticks."""
    drift: float = 0.0
    """The fraction by which the clock runs fast."""
    phases: tuple[float, float] | None = None
    """Of its offers and of its answers, as fractions of a period, if they are not its role's."""
    price_bits: int | None = None
    rate_bits: int | None = None
    noise: float = 0.0
    """The standard deviation of the relative error in the demand that it measures."""
    seed: int = 0

    @property
    def true_period(self) -> float:
        return self.period / (1 + self.drift)


def quantised(value: float, bits: int) -> float:
    """The nearest number with that many significant bits."""
    mantissa, exponent = math.frexp(value)
    return min(math.ldexp(round(math.ldexp(mantissa, bits)), exponent - bits), HUGE)
