"""A transmitter's power, as z = ln P."""

from dataclasses import dataclass

from ..core.totals import clipped


@dataclass(frozen=True)
class LogPower:
    """Steps in z up to a cap, with Nesterov's momentum.

        y ← min(z + step, cap)
        z ← min(y + k / (k + 3)·(y - previous y), cap)

    k counts the steps since one last turned against the momentum. Without momentum it is 0.
    """

    now: float
    anchor: float
    """y: where the last step led, before the momentum carried it further."""
    cap: float
    velocity: float = 0.0
    streak: int = 0

    def stepped(self, step: float, *, momentum: bool) -> "LogPower":
        anchor = max(min(self.now + step, self.cap), self.cap - 600)
        streak = self.streak + 1 if momentum and step * self.velocity >= 0 else 0
        velocity = anchor - self.anchor
        now = min(anchor + streak / (streak + 3) * clipped(velocity, 3), self.cap)
        return LogPower(now, anchor, self.cap, velocity, streak)
