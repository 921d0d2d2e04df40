"""What the runner measures of a run, and what that adds to its result."""

import math
from collections import deque
from dataclasses import replace

from ..agents.monitor.certificate import Certificate
from ..agents.monitor.events import Outcome, SlotEnded
from ..model.problem import Conditions
from ..protocol.control import Progress
from .audit.auditor import Auditor
from .audit.rates import with_notes_on_rates
from .free.observer import Observer
from .plan import Plan
from .protocols import PROTOCOLS
from .recorder import Recorder
from .result import ROUNDS_REMEMBERED, Record, Result, history_of
from .result_builder import ResultBuilder
from .run_folder import RunFolder
from .slot_statistics import SlotStatistics
from .trace import Trace


class Measurements:
    def __init__(self, plan: Plan) -> None:
        scenario, settings, build = plan.scenario, plan.settings, plan.build
        self._plan, self._problem = plan, scenario.problem
        self.observer = Observer(scenario, settings, build) if build.options.free else None
        populations = self._problem.populations
        self.trace = self.observer.trace if self.observer else Trace(populations, build.rows)
        self.recorder = Recorder(settings.log_level, build.rows)
        self.history: deque[Progress] = deque(maxlen=ROUNDS_REMEMBERED)
        self.certified_rounds = 0
        self.results = ResultBuilder(self._problem, build.rows)
        self._statistics = SlotStatistics(scenario)
        self.auditor = Auditor(self._problem, build, self._statistics.conditions)

    def end_round(self, progress: Progress, folder: RunFolder) -> None:
        self.history.append(progress)
        if not self.observer:
            self.trace.end_round(progress)
        self.certified_rounds += progress.bound is not None
        folder.log_round(progress)

    def end_slot(self, ended: SlotEnded, folder: RunFolder) -> None:
        certificate = ended.certificate
        self.auditor.end_slot(certificate)
        allocation = self.results.allocation(certificate)
        objective = self._problem.sign * certificate.objective
        self._statistics.add(ended.rounds, objective, certificate.gap, allocation)
        folder.log_slot(ended, allocation)

    def hold(self) -> None:
        """The rounds from here on are no part of the cost."""
        self.recorder.last_round_counted = self.history[-1].round

    def complete(self, result: Result, outcome: Outcome | None) -> Result:
        recorder = self.recorder
        self.trace.end_step()
        result = replace(
            result,
            messages=recorder.traffic.total(),
            bytes=recorder.bytes,
            resends=recorder.resends,
            traffic=Record(recorder.cost()),
            stability=self.trace.stability(in_transient=self._ends_in_transient(outcome)),
            _trace=self.trace,
            dropped=dict(recorder.dropped),
            log=recorder.log_summary(),
            time=self._statistics.summary(),
            history=history_of(self.history, self._problem.sign),
        )
        if outcome is None:
            return result
        result = self.results.fill(result, outcome)
        result = replace(
            result, audit=self.auditor.figures, notes=result.notes + self.auditor.notes
        )
        return self.observer.complete(result) if self.observer else result

    def _ends_in_transient(self, outcome: Outcome | None) -> bool:
        """A default stops once it is near enough, while its restarts still look like swings."""
        settings, is_done = self._plan.settings, outcome and outcome.ending.status != "stopped"
        return bool(is_done) and settings.method == "default" and not settings.rounds

    def conditions(self, certificate: Certificate) -> Conditions:
        return self.results.conditions(certificate, self._statistics.conditions(certificate.slot))

    def with_notes_on_rates(self, result: Result, certificate: Certificate) -> Result:
        settings = self._plan.settings
        if certificate.primal is None or (result.audit and result.audit.findings):
            return result
        trusted = settings.method == "default" and not (self.observer or settings.external)
        return with_notes_on_rates(
            *(result, PROTOCOLS[result.protocol], self._problem, self.conditions(certificate)),
            residual=certificate.primal.residual if trusted else math.inf,
            tolerance=settings.tolerance,
        )
