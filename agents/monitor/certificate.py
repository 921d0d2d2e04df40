"""The certificate: sums of the agents' terms, and the best of them under the present conditions."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from ...model.certificate import is_refuted, relative_gap
from ...protocol.control import Resource, Terms

_STALL_ROUNDS = 1000
_STALL_ROUNDS_NEAR_ROUNDING = 50
_NEAR_ROUNDING = 1e-7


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
        self._finished = False
        self._relaxed = -math.inf
        self.primal: Sums | None = None
        self.dual: Sums | None = None
        self.allocation: Mapping[str, Terms] = {}
        self._gap_to_beat = math.inf
        self._improved_at: int | None = None

    @property
    def objective(self) -> float:
        return (
            -math.inf
            if self.primal is None or self.primal.objective is None
            else self.primal.objective
        )

    @property
    def gap(self) -> float | None:
        if self.primal is None or self.dual is None:
            return None
        return relative_gap(self.objective, self.dual.bound, self.primal.payment)

    @property
    def _refuted(self) -> bool:
        primal, dual = self.primal, self.dual
        return bool(primal and dual and is_refuted(self.objective, dual.bound, primal.payment))

    def enter(self, terms: Mapping[str, Terms], rounds: int) -> Sums:
        sums = Sums.of(terms)
        if sums.objective is not None and sums.objective > self.objective:
            self.primal, self.allocation = sums, terms
        if self.dual is None or sums.bound < self.dual.bound:
            self.dual = sums
        if sums.objective is not None and sums.forgone:
            self._relaxed = max(self._relaxed, sums.objective + sums.forgone)
        self._finished = any(part.finished for part in terms.values())
        gap = math.inf if self.gap is None else self.gap
        if self._improved_at is None or gap < self._gap_to_beat:
            self._gap_to_beat, self._improved_at = 0.99 * gap, rounds
        return sums

    def settled(self, tolerance: float) -> bool:
        """Whether the method has finished, or whole choices account for all of the gap."""
        if self._finished or self.primal is None or self.dual is None or self._refuted:
            return self._finished and not self._refuted
        closable, gap = self.dual.bound - self._relaxed, self.dual.bound - self.objective
        return closable <= min(tolerance * self.primal.payment, gap / 2)

    def stall(self, rounds: int) -> str | None:
        """Why more rounds are no use, if they are not."""
        gap = math.inf if self.gap is None else self.gap
        if self._refuted:
            return "the bound is below the objective, so some agent's terms are false"
        if self.primal and self.dual and gap * self.primal.payment <= 4 * self.dual.rounding:
            return "the gap is down to rounding error"
        patience = _STALL_ROUNDS_NEAR_ROUNDING if gap < _NEAR_ROUNDING else _STALL_ROUNDS
        if self._improved_at is not None and rounds - self._improved_at >= patience:
            return f"the gap has not shrunk in {patience:,} rounds"
        return None
