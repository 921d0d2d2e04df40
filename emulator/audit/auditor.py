"""The runner's last word on a run: an ending stands only if its certificate survives the audit.

A run is `stopped` if its allocation breaks a constraint, or if a term is false. But where an
outside agent just has another utility or channel than its row's, `converged` becomes `settled`.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from ...agents.core.build import Build
from ...agents.monitor.certificate import Certificate
from ...agents.monitor.events import Ending
from ...common.errors import enumerate_some, quote
from ...common.own_calls import Unfinished
from ...model.problem import Conditions, Problem
from ...protocol.identity import split_id
from ..result import Record
from ..result_builder import ResultBuilder
from .recomputation import Finding, Recomputation

_STALL_ROUNDS = 50
"""After so many rounds in which the default method gains nothing, outside agents are audited. Fewer
end a futile run sooner, and cut short more slow runs whose outside agents have other utilities."""


class Auditor:
    def __init__(
        self,
        problem: Problem,
        build: Build,
        conditions_of: Callable[[int | None], Conditions],
    ) -> None:
        self._problem, self._build, self._conditions_of = problem, build, conditions_of
        names = ResultBuilder(problem, build.rows).names
        self._outsiders = {(split_id(a)[0], *names([a])) for a in build.options.external}
        self._in_past_slots: list[Finding] = []
        self._stall_audited = False
        self.figures: Record | None = None
        self.notes: list[str] = []

    def review(self, certificate: Certificate, ending: Ending) -> Ending:
        try:
            return self._review(certificate, ending)
        except Unfinished as error:
            self.figures, self.notes = None, [f"the result is not audited: {error}"]
            return ending if ending.status == "stopped" else Ending("the audit could not finish")

    def _review(self, certificate: Certificate, ending: Ending) -> Ending:
        if (audit := self._recompute(certificate)) is None:
            return ending
        self.figures, is_open = audit.figures(), ending.status == "stopped"
        findings = audit.findings or self._in_past_slots
        findings = findings or [*filter(self._is_outside, audit.too_high if is_open else ())]
        self.notes = [*self._notes(findings), *_true_utility(self.figures)]
        if not findings:
            return ending
        verdict = self._verdict(findings)
        if is_open:
            return replace(ending, reason=f"{ending.reason}; {verdict.reason}")
        return verdict

    def end_slot(self, certificate: Certificate) -> None:
        """The means over slots rest on each one. Our own agents are audited in the last alone."""
        if self._outsiders and not self._in_past_slots and (audit := self._recompute(certificate)):
            slot = f"in slot {certificate.slot:,}, "
            self._in_past_slots = [replace(f, field=slot + f.field) for f in audit.findings]

    def futility(self, certificate: Certificate) -> str | None:
        """Why a run is not worth going on with, if an outside agent's terms keep it from ending."""
        if not self._outsiders or self._build.options.method != "default":
            return None
        stalled = min(certificate.now.since(certificate.improved_at or certificate.now))
        is_due = stalled >= _STALL_ROUNDS and not self._stall_audited
        self._stall_audited = stalled >= _STALL_ROUNDS
        audit = self._recompute(certificate) if is_due else None
        is_open = (certificate.gap or 1) > self._build.options.tolerance
        if audit and is_open and any(map(self._is_outside, [*audit.findings, *audit.too_high])):
            return f"the gap has not shrunk in {_STALL_ROUNDS} rounds"
        return None

    def _recompute(self, certificate: Certificate) -> Recomputation | None:
        """A free run has no terms: its observer works the certificate out from the scenario."""
        if not any(terms.allocation for terms in certificate.allocation.values()):
            return None
        of_slot, build = self._conditions_of(certificate.slot), self._build
        audit = Recomputation(
            self._problem, build.rows, certificate, of_slot, build.options.tolerance
        )
        return audit if audit.knows_objective or audit.findings else None

    def _verdict(self, findings: Collection[Finding]) -> Ending:
        ordered = sorted(findings, key=lambda finding: not self._is_outside(finding))
        if breach := next((f for f in ordered if f.kind == "infeasible"), None):
            return Ending(f"the allocation is not feasible: {breach}{self._suspects(breach)}")
        if own := next((f for f in ordered if f.kind == "differs" and self._is_outside(f)), None):
            return Ending(f"{own.who} does not follow its row: {own.difference}", "settled")
        return Ending(f"the certificate is wrong: {ordered[0]}{self._suspects(ordered[0])}")

    def _suspects(self, finding: Finding) -> str:
        if self._is_outside(finding) or not self._outsiders:
            return ""
        names = enumerate_some(quote(name) for _, name in sorted(self._outsiders))
        return f"; outside programs play {names}"

    def _notes(self, findings: Collection[Finding]) -> Iterator[str]:
        for outsider in sorted(self._outsiders):
            if own := [f.difference for f in findings if (f.role, f.name) == outsider]:
                yield f"{quote(outsider[1])} differs from the scenario: {'; '.join(own)}"

    def _is_outside(self, finding: Finding) -> bool:
        return (finding.role, finding.name) in self._outsiders


def _true_utility(figures: Record) -> Iterator[str]:
    if figures.findings and figures.objective is not None:
        has_gap = figures.feasible and figures.gap is not None
        gap = f", at a gap of {figures.gap:.2e}" if has_gap else ""
        yield f"by the scenario, the true utility is {figures.objective:.8g}{gap}"
