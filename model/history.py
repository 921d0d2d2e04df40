"""What users carry from one slot to the next, and how it shapes their utilities."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .arrays import Flags, Floats, Ints
from .utilities.family import Utilities


@dataclass(frozen=True)
class _OfAverage(Utilities):
    """U(γ·x + (1 - γ)·average) as a utility of x. If U is w·ln, it has a constant w·ln γ."""

    step: float

    def __getitem__(self, rows: slice | Ints | Flags) -> "_OfAverage":
        return _OfAverage(self.weight[rows], self.alpha[rows], self.shift[rows], self.step)

    def value(self, rate: Floats) -> Floats:
        return super().value(rate) + self.weight * np.log(self.step) * (self.alpha == 1)


@dataclass(frozen=True)
class Memory:
    """Utility is of an exponential average of the rate.

    Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks",
    (8) and (9). With γ = 1 / `time.memory`, which is the paper's α:

        a slot's utility is U(γ·x + (1 - γ)·average)
        average ← γ·x + (1 - γ)·average
    """

    quantity: ClassVar[str] = "average_rate"

    start: list[float]
    step: float

    def of(self, rows: range) -> Self:
        return replace(self, start=self.start[rows.start : rows.stop])

    def after(self, average: Floats, rate: Floats, slot: int) -> Floats:
        return np.maximum(self.step * rate + (1 - self.step) * average, 1e-100)

    def utilities(self, plain: Utilities, average: Floats) -> Utilities:
        weight = plain.weight * self.step ** (1 - plain.alpha)
        return _OfAverage(weight, plain.alpha, average * (1 / self.step - 1), self.step)


@dataclass(frozen=True)
class Queues:
    """Max-weight scheduling, for packets of one unit that arrive as a Poisson process.

    a slot's utility is queue·U(x)
    queue ← max(queue - x, 0) + arrivals
    """

    quantity: ClassVar[str] = "queue"

    arrivals: list[float]
    """The mean number in a slot."""
    seed: int
    first_row: int = 0
    """A user's draws depend on its row alone, whichever agent holds it."""

    @property
    def start(self) -> list[float]:
        return [0.0] * len(self.arrivals)

    def of(self, rows: range) -> Self:
        return replace(self, arrivals=self.arrivals[rows.start : rows.stop], first_row=rows.start)

    def after(self, queue: Floats, rate: Floats, slot: int) -> Floats:
        arrived = [
            np.random.default_rng([self.seed, row, slot]).poisson(mean)
            for row, mean in enumerate(self.arrivals, self.first_row)
        ]
        return np.maximum(queue - rate, 0) + arrived

    def utilities(self, plain: Utilities, queue: Floats) -> Utilities:
        return replace(plain, weight=plain.weight * queue)


History = Memory | Queues
