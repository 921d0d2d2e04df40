"""What the monitor tells the program that runs it."""

from dataclasses import dataclass
from typing import Literal

from .certificate import Certificate, Sums
from .recoveries import Recovery


@dataclass(frozen=True)
class Ending:
    reason: str
    status: Literal["converged", "settled", "stopped"] = "stopped"
    failed: frozenset[str] = frozenset()
    """The agents without which the run could not go on."""


@dataclass(frozen=True)
class SlotEnded:
    rounds: int
    certificate: Certificate


@dataclass(frozen=True)
class Resting:
    """Nothing is left to do until the event at this time or, without one, until the lost return."""

    until: float | None


@dataclass(frozen=True)
class Certified:
    """A round has been entered into the certificate."""

    certificate: Certificate


@dataclass(frozen=True)
class Waiting:
    """Nothing has moved for a failure timeout, or for one more."""

    round: int
    awaited: frozenset[str]
    seconds: float
    timeouts: int


@dataclass(frozen=True)
class Outcome:
    ending: Ending
    rounds: int
    certificate: Certificate
    lost: frozenset[str]
    recoveries: list[Recovery]
    events_to_come: int
    last: Sums | None = None
    """Of the last certified round."""


class Holding:
    """The outcome is fixed. The rounds that follow only show whether the algorithm is stable."""
