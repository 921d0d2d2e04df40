"""The certificate: how far the best allocation so far can be from the optimum.

With x_k the feasible allocation of round k, p_k its prices, and D the Lagrange dual function:

    objective = max_k Σ U(x_k)  ≤  optimum  ≤  min_k D(p_k) = bound
    gap = (bound - objective) / Σ x·U'(x)

Each agent reports its own terms of the three sums. Only rounds under the same conditions count.
"""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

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
    round: int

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
            resources={agent: part.resource for agent, part in terms.items() if part.resource},
            forgone=math.fsum(part.forgone or 0 for part in parts),
            round=max((part.round for part in parts), default=0),
        )


class Certificate:
    """Any round's bound holds for any round's allocation, so it keeps the best of each."""

    def __init__(
        self, absent: frozenset[str], supply: Mapping[str, float], slot: int | None
    ) -> None:
        self.absent, self.supply, self.slot = absent, supply, slot
        self.primal: Sums | None = None
        self.dual: Sums | None = None
        self.allocation: Mapping[str, Terms] = {}
        self.objective = self.relaxed_objective = -math.inf
        """The second is what the best round would be worth if no choice had to be whole."""
        self.finished = False
        """Whether the method has ended by a rule of its own."""
        self.improved_at: int | None = None
        """The last round in which the gap shrank by a percent."""
        self._gap_to_beat = math.inf

    @property
    def gap(self) -> float | None:
        if self.primal is None or self.dual is None:
            return None
        return relative_gap(self.objective, self.dual.bound, self.primal.payment)

    @property
    def refuted(self) -> bool:
        primal, dual = self.primal, self.dual
        return bool(primal and dual and is_refuted(self.objective, dual.bound, primal.payment))

    def enter(self, terms: Mapping[str, Terms], rounds: int) -> Sums:
        sums = Sums.of(terms)
        if sums.objective is not None and sums.objective > self.objective:
            self.primal, self.objective, self.allocation = sums, sums.objective, terms
        if self.dual is None or sums.bound < self.dual.bound:
            self.dual = sums
        if sums.objective is not None and sums.forgone:
            self.relaxed_objective = max(self.relaxed_objective, sums.objective + sums.forgone)
        self.finished = any(part.finished for part in terms.values())
        gap = math.inf if self.gap is None else self.gap
        if self.improved_at is None or gap < self._gap_to_beat:
            self._gap_to_beat, self.improved_at = 0.99 * gap, rounds
        return sums
