"""The certificate: how far the best allocation so far can be from the optimum.

With x_k the feasible allocation of round k, p_k its prices, and D the Lagrange dual function:

    objective = max_k Σ U(x_k)  ≤  optimum  ≤  min_k D(p_k) = bound
    gap = (bound - objective) / Σ x·U'(x)

Each agent reports its own terms of the three sums. Only rounds under the same conditions count.

The gap is a sum, in which a flow that pays little may be far off unseen. So each agent also reports
the residual of its own optimality conditions, and of the rounds whose gap is within the tolerance,
the one with the least residual gives the allocation.
"""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from ...model.certificate import is_refuted, relative_gap
from ...protocol.control import Resource, Terms


@dataclass(frozen=True)
class Sums:
    """One round's objective and bound."""

    objective: float | None
    payment: float
    bound: float
    rounding: float
    """How far floating point may have moved the sums. The bound includes it."""
    resources: dict[str, Resource]
    forgone: float
    residual: float
    """The largest of any agent."""
    round: int
    evaluated_at: dict[str, dict[str, list[float]]] = field(default_factory=dict)

    @classmethod
    def of(cls, terms: Mapping[str, Terms]) -> Self:
        parts = terms.values()
        utilities = [part.utility for part in parts if part.utility is not None]
        size = math.fsum(abs(part.bound) for part in parts)
        rounding = 4 * sys.float_info.epsilon * size
        return cls(
            objective=math.fsum(utilities) if len(utilities) == len(parts) else None,
            payment=math.fsum(part.payment for part in parts),
            bound=math.fsum(part.bound for part in parts) + rounding,
            rounding=rounding,
            resources=dict(pair for part in parts for pair in part.by_seller()),
            forgone=math.fsum(part.forgone or 0 for part in parts),
            residual=max((part.residual or 0 for part in parts), default=0),
            round=max((part.round for part in parts), default=0),
            evaluated_at={part.sender: part.evaluated_at for part in parts if part.evaluated_at},
        )

    @property
    def gap(self) -> float | None:
        """Between this round's own objective and bound."""
        if self.objective is None:
            return None
        return relative_gap(self.objective, self.bound, self.payment)


@dataclass(frozen=True)
class Tolerances:
    gap: float
    residual: float = math.inf

    def closes(self, sums: Sums, bound: float) -> bool:
        gap = None if sums.objective is None else relative_gap(sums.objective, bound, sums.payment)
        return gap is not None and gap <= self.gap

    def rank(self, sums: Sums, bound: float) -> tuple[float, float | None]:
        """The higher, the better this round's allocation."""
        residual = max(sums.residual, self.residual) if self.closes(sums, bound) else math.inf
        return -residual, sums.objective


class Age(NamedTuple):
    """In async mode, the busiest seller may take 50 steps while a straggler answers one call."""

    steps: int = 0
    calls: int = 0

    def since(self, earlier: Self) -> "Age":
        return Age(self.steps - earlier.steps, self.calls - earlier.calls)


class Certificate:
    """Any round's bound holds for any round's allocation, so it keeps the best of each."""

    def __init__(
        self, absent: frozenset[str], supply: Mapping[str, float], slot: int | None
    ) -> None:
        self.absent, self.supply, self.slot = absent, supply, slot
        self.primal: Sums | None = None
        self.dual: Sums | None = None
        self.allocation: Mapping[str, Terms] = {}
        self.dual_terms: Mapping[str, float] = {}
        """Each agent's part of the bound."""
        self.objective = self.relaxed_objective = -math.inf
        """The second is what the best round would be worth if no choice had to be whole."""
        self.finished = False
        """Whether the method has ended by a rule of its own."""
        self.searching = False
        """Whether some agent has whole choices left to try."""
        self.now = Age()
        self.improved_at: Age | None = None
        """The last round in which the gap shrank by a percent."""
        self.residual_improved_at = Age()
        """The last in which the gap was open, or the residual shrank by a tenth."""
        self._gap_to_beat = self._residual_to_beat = math.inf

    @property
    def gap(self) -> float | None:
        if self.primal is None or self.dual is None:
            return None
        return relative_gap(self.objective, self.dual.bound, self.primal.payment)

    @property
    def refuted(self) -> bool:
        primal, dual = self.primal, self.dual
        return bool(primal and dual and is_refuted(self.objective, dual.bound, primal.payment))

    def enter(
        self, sums: Sums, terms: Mapping[str, Terms], rounds: int, tolerances: Tolerances
    ) -> None:
        self.now = Age(rounds, sums.round)
        if self.dual is None or sums.bound < self.dual.bound:
            self.dual, self.dual_terms = sums, {agent: t.bound for agent, t in terms.items()}
        bound, primal = self.dual.bound, self.primal
        if sums.objective is not None and (
            primal is None or tolerances.rank(sums, bound) > tolerances.rank(primal, bound)
        ):
            self.primal, self.objective, self.allocation = sums, sums.objective, terms
        if not (self.primal and tolerances.closes(self.primal, bound)):
            self.residual_improved_at = self.now
        elif self.primal.residual < self._residual_to_beat:
            self._residual_to_beat, self.residual_improved_at = 0.9 * self.primal.residual, self.now
        if sums.objective is not None and sums.forgone:
            self.relaxed_objective = max(self.relaxed_objective, sums.objective + sums.forgone)
        self.finished = any(part.finished for part in terms.values())
        self.searching = any(part.searching for part in terms.values())
        gap = math.inf if self.gap is None else self.gap
        if self.improved_at is None or gap < self._gap_to_beat:
            self._gap_to_beat, self.improved_at = 0.99 * gap, self.now
