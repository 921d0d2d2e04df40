"""A transmitter's power."""

from dataclasses import dataclass

from ..core.totals import clipped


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
        now = min(anchor + streak / (streak + 3) * clipped(velocity, 3), self.cap)
        return LogPower(now, anchor, self.cap, velocity, streak)
