"""One run: from a scenario and settings to a result and a run folder."""

import asyncio
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import cast

from ..agents.core.build import BuildOptions
from ..agents.monitor.certificate import Certificate
from ..agents.monitor.events import Certified, Holding, Outcome, Resting, SlotEnded, Waiting
from ..agents.monitor.monitor import Monitor
from ..broker.transport import BrokerError, Receiver
from ..common.errors import InputError, enumerate_some, quote
from ..common.own_calls import CallLimit, Unfinished, resume_calls
from ..model.problem import CONSUMERS
from ..protocol.codec import BadMessage
from ..protocol.control import Progress
from ..protocol.identity import DISPATCHER, MONITOR, agent_id, split_id
from ..protocol.messages import Message, Quote
from ..protocol.topics import whole_run
from ..scenario.document import Document
from ..scenario.scenario import Scenario
from ..scenario.selection import Directory
from .algorithms import rules_of
from .audit.auditor import Auditor
from .audit.outsiders import Screen
from .free.checks import check_cohorts, idle_keys
from .free.experimenter import Experimenter, ExperimenterConfig
from .free.observer import Observer
from .holdups import Holdups
from .host import AgentError
from .placement.deployment import Deployment, deploy, placement_notes
from .placement.dispatcher import Placed, Unplaced
from .protocols import PROTOCOLS, build_scenario
from .rate_audit import audited
from .recorder import Recorder
from .result import ROUNDS_REMEMBERED, Record, Result, given_names, history_of
from .result_builder import ResultBuilder
from .run_folder import RunFolder, check_vacant
from .settings import RunSettings
from .slot_statistics import SlotStatistics
from .solving import with_oracle
from .supervisor import Supervisor
from .trace import Trace

_LAST_ECHO = 1.0
"""The seconds to wait for the monitor's last message to come back, so that it is in the log."""


class Run:
    """It is the observer of its own hosts. Its public attributes show how far it has come."""

    def __init__(
        self,
        scenario: Scenario,
        settings: RunSettings,
        watcher: Receiver | None = None,
        say: Callable[[str], None] = lambda event: None,
    ) -> None:
        """A watcher hears every message, on a connection of its own."""
        self._watcher, self._say = watcher, say
        rules = rules_of(scenario, settings)
        if settings.rounds and scenario.slots:
            raise InputError("--rounds: this scenario has slots; time.rounds limits those of each")
        check_vacant(settings.out)
        populations, given = scenario.problem.populations, settings
        settings = given.for_users(sum(populations[r].size for r in CONSUMERS if r in populations))
        self._scenario, self._settings = scenario, settings
        external = _external(scenario, settings)
        options = BuildOptions(
            *(settings.method, settings.step, settings.tolerance, settings.cohort, external, rules),
            free=settings.mode == "free",
            cohort_bytes=given.cohort_bytes,
        )
        with CallLimit(settings.timeout):
            self._build = build_scenario(scenario, options)
        for rule in rules.values():
            step = {} if settings.step or rule.step is None else {"step": rule.step}
            self._build.parameters |= step | rule.parameters
        self.trace = Trace(populations, self._build.rows)
        self.observer = self._experimenter = None
        if options.free:
            check_cohorts(scenario, self._build)
            self.observer = Observer(scenario, settings, self._build)
            self._experimenter = ExperimenterConfig(self.observer, scenario.events, external)
            self.trace = self.observer.trace
        self.held = False
        """Whether the result is fixed, while later rounds go on."""
        self._notes: list[str] = []
        self._placement_notes = [*placement_notes(given, settings, self._build)]
        self.id = f"sim-{scenario.seed}" if settings.broker == "sim" else secrets.token_hex(4)
        self.recorder = Recorder(settings.log_level, self._build.rows)
        self.history: deque[Progress] = deque(maxlen=ROUNDS_REMEMBERED)
        self._results, self._statistics = (
            ResultBuilder(scenario.problem, self._build.rows),
            SlotStatistics(scenario),
        )
        self._auditor = Auditor(scenario.problem, self._build, self._statistics.conditions)
        self._screen = Screen(external, settings.tolerance) if external else None
        self._holdups = Holdups(self._build, self._results.names, say)
        self._senders = {*self._build.rows, MONITOR, DISPATCHER}
        self._hinted = False
        self.certified_rounds = 0
        self.resting: Resting | None = None
        self.deployment: Deployment | None = None
        self._deploying: asyncio.Task[Deployment] | None = None
        self._done = asyncio.Event()
        self._outcome: Outcome | None = None
        self._failure: Exception | None = None
        self._log_began = self._rounds_began = 0.0
        self._supervisor = Supervisor(self.interrupt)
        self._stack = AsyncExitStack()
        self._finish: Callable[[], Result] | None = None
        self.stuck: str | None = None
        """Where own code had to be ended, if it had."""

    async def execute(self) -> Result:
        if not (self._build.options.rules or self._scenario.own_code or self._settings.oracle):
            return await self._execute()
        self._supervisor.deadline = time.monotonic() + self._settings.time_limit
        return await self._supervisor.watch(self._execute, self._wind_up)

    async def _wind_up(self, place: str) -> Result:
        """In place of the run's own thread, which is stuck. Its connections cannot be closed."""
        try:
            if self._finish is None:
                raise Unfinished(f"before the first round, {place}")
            self._end_early(f"own code could not be ended, and its thread is left behind: {place}")
            return self._finish()
        finally:
            with suppress(RuntimeError):
                await self._stack.aclose()

    async def _execute(self) -> Result:
        scenario, settings = self._scenario, self._settings
        result = Result(
            protocol=scenario.protocol,
            method=settings.method,
            status="stopped",
            reason="interrupted before the first round",
            names=given_names(scenario.problem),
            notes=[
                *scenario.notes,
                *self._placement_notes,
                *idle_keys(scenario, settings),
            ],
            files=list(scenario.files),
            parameters=self._build.parameters,
        )
        if cause := scenario.infeasibility():
            return replace(result, status="infeasible", reason=cause)
        async with self._stack as stack:
            control = self.trace.is_at_rest, self._auditor.review, self._experimenter
            self._deploying = asyncio.create_task(
                deploy(self.id, scenario, settings, self._build, self, *control, stack)
            )
            try:
                self.deployment = await self._deploying
            except asyncio.CancelledError:
                if not self._done.is_set():
                    raise
            else:
                self._notes += self.deployment.notes
                await self._admit_outsiders(self.deployment, stack)
                result = await self._run_rounds(self.deployment, result)
            if self._failure is not None:
                raise self._failure
        return result

    def interrupt(self, reason: str) -> None:
        """End the run soon, with the best allocation so far."""
        if self._supervisor.passes_on(reason):
            return
        if self.deployment is not None:
            self.deployment.host.ask(
                MONITOR, lambda monitor: cast(Monitor | Experimenter, monitor).interrupt(reason)
            )
        elif self._deploying is not None:
            self._done.set()
            self._deploying.cancel()

    async def _admit_outsiders(self, deployment: Deployment, stack: AsyncExitStack) -> None:
        if self._watcher is not None:
            connection = await deployment.transport.connect(
                [whole_run(self.id)], self._watcher, None
            )
            stack.push_async_callback(connection.close)
        if external := self._build.options.external:
            names, ids = map(quote, self._results.names(external)), enumerate_some(external)
            self._say(
                f"waiting for {enumerate_some(names)} to join as {ids} on {deployment.broker}"
            )

    async def _run_rounds(self, deployment: Deployment, result: Result) -> Result:
        folder = self.recorder.folder = RunFolder(
            self._scenario, self._settings, self.id, self._build.rows
        )
        self._log_began, self._rounds_began = deployment.transport.now(), time.monotonic()
        self._stack.callback(folder.close)
        self._finish = partial(self._write_result, deployment, folder, result)
        self._supervisor.deadline = time.monotonic() + (seconds := self._settings.time_limit)
        timer = asyncio.get_running_loop().call_later(seconds, self.interrupt, self._out_of_time)
        try:
            deployment.host.start(DISPATCHER if deployment.dispatches else MONITOR)
            await deployment.transport.run_until(self._done)
        finally:
            timer.cancel()
            resume_calls()
            result = self._finish()
        if self._failure is not None:
            self._failure.add_note(f"What the run got to is in {folder.path}")
        return result

    @property
    def _out_of_time(self) -> str:
        return f"the time limit of {self._settings.time_limit:g} s was reached"

    def _end_early(self, stuck: str) -> None:
        if self.stuck is None:
            self.stuck = stuck
            self._notes.append(stuck)
        self.interrupt(self._supervisor.interruption or self._out_of_time)

    def _write_result(self, deployment: Deployment, folder: RunFolder, result: Result) -> Result:
        self.interrupt("cancelled")
        self.recorder.folder = None
        folder.finish(result := self._conclude(deployment, replace(result, folder=folder.path)))
        return result

    def _conclude(self, deployment: Deployment, result: Result) -> Result:
        recorder, outcome = self.recorder, self._outcome
        self.trace.end_step()
        result = replace(
            result,
            seconds=time.monotonic() - self._rounds_began,
            virtual_seconds=self._now() if deployment.broker == "sim" else None,
            messages=recorder.traffic.total(),
            bytes=recorder.bytes,
            resends=recorder.resends,
            traffic=Record(recorder.cost()),
            stability=self.trace.stability(),
            _trace=self.trace,
            notes=result.notes + self._notes,
            dropped=dict(recorder.dropped),
            log=recorder.log_summary(),
            time=self._statistics.summary(),
            history=history_of(self.history, self._scenario.problem.sign),
        )
        if outcome is not None:
            results, certificate = self._results, outcome.certificate
            notes = [*result.notes, *self._holdups.notes(outcome.lost), *self._auditor.notes]
            result = replace(
                results.fill(result, outcome), audit=self._auditor.figures, notes=notes
            )
            result = self.observer.complete(result) if self.observer else result
            if outcome.ending.failed and self._failure is None:
                silent = enumerate_some(map(quote, results.names(outcome.ending.failed)))
                self._failure = self._failure_for(f"{silent} {outcome.ending.reason}")
            if self._failure is None and result.objective is not None:
                result = self._judged(result, certificate)
        return replace(result, reason=str(self._failure)) if self._failure else result

    def _judged(self, result: Result, certificate: Certificate) -> Result:
        """With what the default solver has to say about it."""
        scenario, settings = self._scenario, self._settings
        of_slot = self._statistics.conditions(certificate.slot)
        conditions = self._results.conditions(certificate, of_slot)
        if settings.oracle and not self.stuck:
            watch = self._supervisor
            limits = watch.deadline, lambda: watch.interruption is not None
            result = with_oracle(result, scenario, conditions, *limits)
        if certificate.primal is None or (result.audit and result.audit.findings):
            return result
        trusted = settings.method == "default" and not (self.observer or settings.external)
        residual = certificate.primal.residual if trusted else math.inf
        protocol = PROTOCOLS[scenario.protocol]
        return audited(result, protocol, scenario.problem, conditions, residual, settings.tolerance)

    def _failure_for(self, silence: str) -> Exception:
        """Silence is the broker's fault if the monitor's own connection is down."""
        if self.deployment and (trouble := self._connection_trouble):
            return BrokerError(f"lost the broker {self.deployment.broker} for good: {trouble}")
        hint = None if self.history else self.deployment and self.deployment.acl_hint
        return AgentError(f"{silence}; {hint}" if hint else silence)

    def _hint_at_acl(self) -> None:
        """Once. After the first round, every topic has shown that it works."""
        if self.deployment and self.deployment.acl_hint and not (self.history or self._hinted):
            self._hinted = True
            self._say(self.deployment.acl_hint)

    @property
    def _connection_trouble(self) -> str | None:
        connection = self.deployment and self.deployment.host.connection
        return connection.trouble if connection else None

    def _interrupt_soon(self, reason: str) -> None:
        """Once the monitor has finished the step that it is reporting from."""
        asyncio.get_running_loop().call_soon(self.interrupt, reason)

    def _now(self) -> float:
        return self.deployment.transport.now() - self._log_began if self.deployment else 0.0

    def _write(self, entry: Callable[..., None], *details: object) -> None:
        """An error must not escape into the MQTT client, which would take it for its own."""
        try:
            entry(*details)
        except OSError as error:
            self._cannot_write(error)

    def _cannot_write(self, error: OSError) -> None:
        self.failed(OSError(f"cannot write the run folder: {error.strerror}"))

    def heard(self, topic: str, payload: bytes, message: Message) -> None:
        sender, now = message.sender, self._now()
        if sender not in self._senders and not split_id(sender)[0].endswith("host"):
            raise BadMessage("unknown-sender", f"the run has no agent {sender}", message)
        if self._screen:
            self._screen.check(message)
            if sender in self._build.options.external:
                self._holdups.hear(message)
        if message.family == "quote" and cast(Quote, message).missing:
            self._holdups.hear(message)
        try:  # As `_write` would, without its cost for every message.
            self.recorder.record(now, topic, payload, message)
        except OSError as error:
            self._cannot_write(error)
        if self._outcome is None and self.observer:
            try:
                self.observer.hear(now, message)
            except Unfinished as error:
                self._end_early(str(error))
        elif self._outcome is None:
            self.trace.hear(message)
            if self.trace.overflowed and self._build.options.rules:
                self.interrupt("a price has overflowed")
        elif message.kind == "stop":
            self._done.set()

    def dropped(self, topic: str, payload: bytes, refusal: BadMessage) -> None:
        self._write(self.recorder.record_drop, self._now(), topic, payload, str(refusal))
        self._holdups.refused(refusal, topic)

    def rejected(self, refusal: BadMessage) -> None:
        self.recorder.dropped[str(refusal)] += 1
        self._holdups.refused(refusal)

    def reported(self, event: object) -> None:
        assert self.deployment is not None
        match event:
            case Placed(failure=None):
                self._rounds_began = time.monotonic()
                self.deployment.host.start(MONITOR)
            case Placed(failure=str(cause)):
                self.failed(self._failure_for(cause) if event.timed_out else AgentError(cause))
            case Unplaced(shortage):
                self._say(f"waiting, since {shortage}")
                self._hint_at_acl()
            case Progress() if self.recorder.folder is not None:
                self.history.append(event)
                if not self.observer:
                    self.trace.end_round(event)
                self.resting = None
                self.certified_rounds += event.bound is not None
                self._write(self.recorder.folder.log_round, event)
            case SlotEnded(rounds, certificate) if self.recorder.folder is not None:
                self._auditor.end_slot(certificate)
                allocation, sign = (
                    self._results.allocation(certificate),
                    self._scenario.problem.sign,
                )
                self._statistics.add(
                    rounds, sign * certificate.objective, certificate.gap, allocation
                )
                self._write(self.recorder.folder.log_slot, event, allocation)
            case Certified(certificate) if reason := self._auditor.futility(certificate):
                self._interrupt_soon(reason)
            case Waiting() if self.deployment.broker != "sim" and not self._connection_trouble:
                if reason := self._holdups.waiting(event):
                    self._interrupt_soon(reason)
                self._hint_at_acl()
            case Holding():
                self.held, self.recorder.last_round_counted = True, self.history[-1].round
            case Resting():
                self.resting = event
            case Outcome():
                self._outcome = event
                self.deployment.transport.call_later(_LAST_ECHO, self._done.set, False)

    def failed(self, error: Exception) -> None:
        if isinstance(error.__cause__, Unfinished):
            self._end_early(str(error))
        elif self.held and self._outcome is None and isinstance(error, AgentError):
            self._notes.append(f"after the gap had closed, {error}")
            self.interrupt("failed")
        elif self._failure is None and self._outcome is None:
            self._failure = error
            self._done.set()
            self.interrupt("failed")


def _external(scenario: Scenario, settings: RunSettings) -> tuple[str, ...]:
    if not settings.external:
        return ()
    directory = Directory(Document(scenario.path, {}), scenario.problem.populations)
    members = directory.select("--external", list(settings.external), CONSUMERS)
    return tuple(agent_id(*member) for member in sorted(members))
