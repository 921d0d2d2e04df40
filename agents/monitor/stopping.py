"""When a run, or one slot of it, has gone on for long enough, and with what status it ends."""

import math
from dataclasses import dataclass

from ...common.text import count
from .certificate import Certificate, Tolerances
from .events import Ending

_STALL_ROUNDS = 1000
"""With more, a slow method gets further, and one that circles takes longer to be stopped."""
_NEAR_ROUNDING, _STALL_ROUNDS_NEAR_ROUNDING = 1e-7, 50
"""Below this gap, a stall is more likely the end of floating point than a slow method."""
_RESIDUAL_STALL_ROUNDS, _RESIDUAL_STALL_CALLS = 200, 40
"""With more, small flows are more often exact, and a run whose gap has closed ends later."""


@dataclass
class Stopping:
    """A run that is not over time is one slot without a number."""

    tolerances: Tolerances
    min_rounds: int
    max_rounds: int
    slots: int | None
    rounds_a_slot: int | None
    slots_done: int = 0
    slots_short: int = 0
    """How many have ended with a gap above the tolerance."""
    slot_began_at: int = 0
    kept: int | None = None
    """The round whose allocation the last slot ended with."""

    @property
    def slot(self) -> int | None:
        return self.slots and self.slots_done

    @property
    def is_last_slot(self) -> bool:
        return self.slots_done + 1 >= (self.slots or 1)

    @property
    def round_limit(self) -> int:
        return self.slot_began_at + self.max_rounds

    def slot_is_over(self, rounds: int) -> bool:
        return self.rounds_a_slot is not None and rounds - self.slot_began_at >= self.rounds_a_slot

    def next_slot(self, certificate: Certificate, rounds: int) -> None:
        self.slots_done, self.slot_began_at = self.slots_done + 1, rounds
        self.slots_short += not self.converged(certificate)
        self.kept = certificate.primal and certificate.primal.round

    def converged(self, certificate: Certificate) -> bool:
        return certificate.gap is not None and certificate.gap <= self.tolerances.gap

    def settled(self, certificate: Certificate) -> bool:
        """Whether the method has finished, or whole choices account for all of the gap."""
        primal, dual = certificate.primal, certificate.dual
        if certificate.searching:
            return False
        if certificate.finished or primal is None or dual is None or certificate.refuted:
            return certificate.finished and not certificate.refuted
        closable = dual.bound - certificate.relaxed_objective
        gap = dual.bound - certificate.objective
        return closable <= min(self.tolerances.gap * primal.payment, gap / 2)

    def refines(self, certificate: Certificate, rounds: int) -> bool:
        """Whether the gap has closed, but more rounds would still bring some rate nearer."""
        primal, limit = certificate.primal, self.tolerances.residual
        if not (primal and primal.residual > limit and self.converged(certificate)):
            return False
        waited = certificate.now.since(certificate.residual_improved_at)
        stalled = waited.steps >= _RESIDUAL_STALL_ROUNDS and waited.calls >= _RESIDUAL_STALL_CALLS
        return not (stalled or rounds >= self.round_limit or self.slot_is_over(rounds))

    def is_done(self, certificate: Certificate, rounds: int) -> bool:
        ended = self.finished(certificate, rounds) or self.stall(certificate) is not None
        return ended and not self.refines(certificate, rounds)

    def finished(self, certificate: Certificate, rounds: int) -> bool:
        out_of_time = self.slot_is_over(rounds) and certificate.primal is not None
        return self.converged(certificate) or self.settled(certificate) or out_of_time

    def stall(self, certificate: Certificate) -> str | None:
        """Why more rounds are no use, if they are not."""
        primal, dual, improved_at = certificate.primal, certificate.dual, certificate.improved_at
        gap = math.inf if certificate.gap is None else certificate.gap
        if certificate.refuted:
            return "the bound is below the objective, so some agent's terms are false"
        if primal and dual and gap * primal.payment <= 4 * dual.rounding:
            return "the gap is down to rounding error"
        most = _STALL_ROUNDS_NEAR_ROUNDING if gap < _NEAR_ROUNDING else _STALL_ROUNDS
        if improved_at is not None and min(certificate.now.since(improved_at)) >= most:
            return f"the gap has not shrunk in {most:,} rounds"
        return None

    def ending(
        self, certificate: Certificate, rounds: int, lost: frozenset[str], *, deserted: bool
    ) -> Ending:
        short = self.slots_short + (not self.converged(certificate))
        if not (self.finished(certificate, rounds) and certificate.primal):
            stall = self.stall(certificate)
            return Ending(stall or "the method ended with no feasible allocation")
        if deserted:
            return Ending("fell silent, and nobody else is left to serve", failed=lost)
        if lost:
            return Ending("some agents are lost; the run has finished for the rest")
        if not short:
            return Ending("the gap is within the tolerance", "converged")
        if self.slots:
            some = f"{count(short, 'slot')} of {self.slots:,}"
            return Ending(f"{some} ended above the tolerance", "settled")
        return Ending("the method has finished", "settled")
