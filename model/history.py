"""What users carry from one slot to the next, and how it shapes their utilities."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .arrays import Flags, Floats, Ints
from .utilities.family import Utilities


@dataclass(frozen=True)
class _OfAverage(Utilities):
    """Scaling a logarithm's argument adds a constant, which the family does not have."""

    pace: float

    def __getitem__(self, rows: slice | Ints | Flags) -> "_OfAverage":
        return _OfAverage(self.weight[rows], self.alpha[rows], self.shift[rows], self.pace)

    def value(self, rate: Floats) -> Floats:
        return super().value(rate) + self.weight * np.log(self.pace) * (self.alpha == 1)


@dataclass(frozen=True)
class Memory:
    """Utility is of an exponential average of the rate.

    Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks",
    (8) and (9).
    """

    quantity: ClassVar[str] = "average_rate"

    start: list[float]
    pace: float

    def of(self, rows: range) -> Self:
        return replace(self, start=self.start[rows.start : rows.stop])

    def after(self, average: Floats, rate: Floats, slot: int) -> Floats:
        return np.maximum(self.pace * rate + (1 - self.pace) * average, 1e-100)

    def utilities(self, plain: Utilities, average: Floats) -> Utilities:
        weight = plain.weight * self.pace ** (1 - plain.alpha)
        return _OfAverage(weight, plain.alpha, average * (1 / self.pace - 1), self.pace)


@dataclass(frozen=True)
class Queues:
    """Packets of one unit arrive by Poisson, and a user's reward grows with its queue."""

    quantity: ClassVar[str] = "queue"

    arrivals: list[float]
    seed: int
    first_row: int = 0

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
