"""The monitor's count of slots, and of the rounds that each may take."""

from dataclasses import dataclass


@dataclass
class Pacing:
    """A run that is not over time is one slot without a number."""

    slots: int | None
    budget: int | None
    max_rounds: int
    done: int = 0
    short: int = 0
    """How many slots have ended with a gap above the tolerance."""
    began_at: int = 0
    kept: int | None = None
    """The round whose allocation the last slot ended with."""

    @property
    def slot(self) -> int | None:
        return self.slots and self.done

    @property
    def is_last(self) -> bool:
        return self.done + 1 >= (self.slots or 1)

    @property
    def limit(self) -> int:
        return self.began_at + self.max_rounds

    def spent(self, rounds: int) -> bool:
        return self.budget is not None and rounds - self.began_at >= self.budget

    def advance(self, rounds: int, kept: int | None, *, converged: bool) -> None:
        self.done, self.began_at, self.kept = self.done + 1, rounds, kept
        self.short += not converged
