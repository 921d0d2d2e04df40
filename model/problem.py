"""What every protocol's problem offers to the code that runs, solves and reports it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from .arrays import Flags, Floats

Member = tuple[str, int]
"""A role and a row of its table."""

CONSUMERS: tuple[str, ...] = ("user", "source")
"""The roles that have a utility. A run can go on without some of them."""

Allocation = dict[str, Floats]


@dataclass(frozen=True)
class Population:
    """The rows of one role."""

    role: str
    size: int
    names: list[str] | None = None

    def name(self, row: int) -> str:
        return self.names[row] if self.names else f"{self.role}-{row}"


@dataclass(frozen=True)
class Quantity:
    """One array of the allocation: a row for each member of a role."""

    role: str
    shape: tuple[int, ...]


@dataclass(frozen=True)
class Conditions:
    """How events and failures have changed a problem."""

    absent: Mapping[str, Flags] = field(default_factory=dict)
    supply: Mapping[Member, float] = field(default_factory=dict)

    def present(self, role: str, size: int) -> Flags:
        return ~self.absent[role] if role in self.absent else np.ones(size, bool)

    def supplied(self, role: str, original: Iterable[float]) -> Floats:
        return np.array([self.supply.get((role, row), x) for row, x in enumerate(original)])


class Problem(Protocol):
    @property
    def populations(self) -> Mapping[str, Population]: ...

    @property
    def quantities(self) -> Mapping[str, Quantity]: ...

    @property
    def supplies(self) -> Mapping[str, Sequence[float]]:
        """The capacity or power of each row, for the roles that sell one."""
        ...

    def infeasibility(self) -> str | None:
        """Why no allocation exists, or None if one does."""
        ...

    def under(self, conditions: Conditions) -> Self:
        """The problem with the changed supplies, and without the absent rows."""
        ...


def keep_names(names: list[str] | None, kept: Flags) -> list[str] | None:
    return names and [name for name, keep in zip(names, kept, strict=True) if keep]
