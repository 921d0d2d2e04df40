"""What the monitor tells the program that runs it."""

from dataclasses import dataclass
from typing import Literal

from .certificate import Certificate
from .recoveries import Recovery

Ending = Literal["converged", "settled", "stopped"]


@dataclass(frozen=True)
class SlotEnded:
    rounds: int
    certificate: Certificate


@dataclass(frozen=True)
class Resting:
    """Nothing is left to do until the event at this time or, without one, until the lost return."""

    until: float | None


@dataclass(frozen=True)
class Outcome:
    status: Ending
    reason: str
    rounds: int
    certificate: Certificate
    lost: frozenset[str]
    recoveries: list[Recovery]
    events_to_come: int
    failed: frozenset[str] = frozenset()
    """The agents without which the run could not go on."""
