"""What every protocol's problem offers to the code that runs, solves and reports it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..common.aliases import formerly
from ..common.errors import quote
from .arrays import Flags, Floats, Ints
from .constraint import Constraint
from .dual_function import DualTerms, Multipliers
from .history import History
from .utilities.family import Utilities

Member = tuple[str, int]
"""A role and a row of its table."""

CONSUMERS: tuple[str, ...] = ("user", "source")
"""The roles that have a utility. A run can go on without some of them."""

Allocation = dict[str, Any]
"""Arrays with a row for each user or source, or a schedule."""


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
    averaged: bool = False
    """Whether a row's total is its mean, as over fading states, and not its sum."""
    lengths: tuple[int, ...] | None = None
    """If rows differ in length, each one's. The array is then flat, row after row."""

    @property
    def rows(self) -> int:
        return self.shape[0] if self.lengths is None else len(self.lengths)

    def totals(self, values: Floats) -> Floats:
        if self.lengths is not None:
            return np.add.reduceat(values, self._starts[:-1])
        rows = values.reshape(len(values), -1)
        return rows.mean(axis=1) if self.averaged else rows.sum(axis=1)

    def span(self, rows: range) -> range:
        """Where these rows stand in the flattened array."""
        if self.lengths is None:
            width = math.prod(self.shape[1:])
            return range(rows.start * width, rows.stop * width)
        return range(*self._starts.take([rows.start, rows.stop], mode="clip").tolist())

    def row_of(self, flat_index: int) -> int:
        if self.lengths is None:
            return flat_index // math.prod(self.shape[1:])
        return int(np.searchsorted(self._starts, flat_index, "right")) - 1

    def present(self, conditions: "Conditions") -> Flags:
        """Along the array's first axis."""
        present = conditions.present(self.role, self.rows)
        return present if self.lengths is None else np.repeat(present, self.lengths)

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum([0, *(self.lengths or ())])


@dataclass(frozen=True)
class Flows:
    """Everyone who has a utility of rate: the sources, and then the users."""

    utilities: Utilities
    ceiling: Floats
    """The scale of what each could get alone, beside which a rate may be next to nothing."""
    sources: int = 0

    @property
    def members(self) -> list[Member]:
        sizes = {"source": self.sources, "user": len(self.ceiling) - self.sources}
        return [(role, row) for role, size in sizes.items() for row in range(size)]

    def rates(self, allocation: Allocation) -> Floats:
        return np.append(allocation.get("source_rate", []), allocation["rate"])


@formerly(past="history")
@dataclass(frozen=True)
class Conditions:
    """How events, failures and time have changed a problem."""

    absent: Mapping[str, Flags] = field(default_factory=dict)
    supply: Mapping[Member, float] = field(default_factory=dict)
    fading: Floats | None = None
    """Factors on the users' gains."""
    history: Floats | None = None
    """Where the users' history stands."""
    slot: int | None = None
    """In a run over time. It picks the traffic matrix."""

    def faded(self, gain: Floats, users: Ints | slice = slice(None)) -> Floats:
        return gain if self.fading is None else gain * self.fading[users].reshape(gain.shape)

    def present(self, role: str, size: int) -> Flags:
        return ~self.absent[role] if role in self.absent else np.ones(size, bool)

    def supplied(self, role: str, original: Iterable[float]) -> Floats:
        return np.array([self.supply.get((role, row), x) for row, x in enumerate(original)])


class Problem(ABC):
    sign = 1
    """Agents and solvers maximise the objective times this."""
    gains_are_links = False
    """Whether its gains are receivers by transmitters."""
    history: History | None = None

    @property
    @abstractmethod
    def populations(self) -> Mapping[str, Population]: ...

    @property
    @abstractmethod
    def quantities(self) -> Mapping[str, Quantity]: ...

    @property
    @abstractmethod
    def supplies(self) -> Mapping[str, Sequence[float]]:
        """The capacity or power of each row, for the roles that sell one."""

    @property
    def gains_a_user(self) -> int:
        return 1

    @property
    def traffic_matrices(self) -> int:
        """How many its slots go through."""
        return 0

    @property
    def convex(self) -> bool:
        """Whether prices can close the gap."""
        return True

    @property
    def flows(self) -> Flows | None:
        """With these, a result names the rates that its gap does not pin down."""
        return None

    @property
    def fading_can_starve(self) -> bool:
        """Whether weaker gains may leave no allocation at all."""
        return False

    def infeasibility(self) -> str | None:
        """Why no allocation exists, or None if one does."""
        return None

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        """The audit and `replay` check an allocation against these."""
        yield from ()

    @np.errstate(invalid="ignore")
    def objective_and_scale(self, allocation: Allocation) -> tuple[float, float] | None:
        """The objective times `sign`, and the gap's scale. A rate below 0 makes the first NaN."""
        if (flows := self.flows) is None:
            return None
        utilities, rate = flows.utilities, flows.rates(allocation)
        objective = np.where(rate >= 0, utilities.value(rate), np.nan).sum()
        return float(objective), float(utilities.payment(rate).sum())

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms | None:
        """A run's bound is audited against these."""
        return None

    @abstractmethod
    def under(self, conditions: Conditions) -> Self:
        """The problem with the changed supplies and gains, and without the absent rows."""

    def with_absent_rows(self, allocation: Allocation, conditions: Conditions) -> Allocation:
        """Turn an allocation for the problem under these conditions into one for all rows."""
        whole = {}
        for key, values in allocation.items():
            quantity = self.quantities[key]
            whole[key] = np.zeros(quantity.shape)
            whole[key][quantity.present(conditions)] = values
        return whole

    def without_absent_rows(self, allocation: Allocation, conditions: Conditions) -> Allocation:
        return {
            key: allocation[key][quantity.present(conditions)]
            for key, quantity in self.quantities.items()
        }

    def findings(self, allocation: Allocation, conditions: Conditions) -> dict[str, Any]:
        """What else a user would want to know about an allocation."""
        return {}


def keep_names(names: list[str] | None, kept: Flags, role: str = "user") -> list[str] | None:
    """Those who go by their row keep that name when others are taken out."""
    if not (names or kept.all()):
        return [f"{role}-{row}" for row in np.flatnonzero(kept)]
    return names and [name for name, keep in zip(names, kept, strict=True) if keep]


Selection = frozenset[Member]


def violations_of(problem: Problem, allocation: Allocation, allowance: float) -> Iterator[str]:
    for constraint in problem.constraints_at(allocation):
        name = problem.populations[constraint.role].name
        for row in np.flatnonzero(constraint.violated(allowance)).tolist():
            yield f"for {quote(name(row))}, {constraint.difference(row)}"
