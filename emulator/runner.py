"""One run: from a scenario and settings to a result and a run folder."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import cast

from ..agents.monitor.events import Certified, Holding, Outcome, Resting, SlotEnded, Waiting
from ..agents.monitor.monitor import Monitor
from ..broker.transport import BrokerError, Receiver
from ..common.errors import enumerate_some, quote
from ..common.own_calls import Unfinished, resume_calls
from ..protocol.codec import BadMessage
from ..protocol.control import Progress
from ..protocol.identity import DISPATCHER, MONITOR, split_id
from ..protocol.messages import Message, Quote
from ..protocol.topics import whole_run
from ..scenario.scenario import Scenario
from .audit.outsiders import Screen
from .free.experimenter import Experimenter, ExperimenterConfig
from .holdups import Holdups
from .host import AgentError
from .measurements import Measurements
from .placement.deployment import Deployment, deploy
from .placement.dispatcher import Placed, Unplaced
from .plan import Plan
from .result import Result
from .run_folder import RunFolder
from .settings import RunSettings
from .solving import with_oracle
from .supervisor import Supervisor

_LOGGER = logging.getLogger("shadowprice")
_LAST_ECHO = 1.0
"""The seconds to wait for the monitor's last message to come back, so that it is in the log."""


class Run:
    """It is the observer of its own hosts. Its public attributes show how far it has come."""

    def __init__(
        self,
        scenario: Scenario,
        settings: RunSettings,
        watcher: Receiver | None = None,
        say: Callable[[str], None] = _LOGGER.warning,
    ) -> None:
        """A watcher hears every message, on a connection of its own."""
        self._watcher = watcher
        self._plan = plan = Plan.of(scenario, settings)
        self._measured = measured = Measurements(plan)
        self.trace, self.recorder, self.history = (
            measured.trace,
            measured.recorder,
            measured.history,
        )
        self._observer, self._external = measured.observer, plan.build.options.external
        self._screen = Screen(self._external, settings.tolerance) if self._external else None
        self._holdups = Holdups(plan.build, measured.results.names, say)
        self._senders = {*plan.build.rows, MONITOR, DISPATCHER}
        self._notes: list[str] = []
        self.held = False
        """Whether the result is fixed, while later rounds go on."""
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

    @property
    def certified_rounds(self) -> int:
        return self._measured.certified_rounds

    async def execute(self) -> Result:
        if not self._plan.may_hang:
            return await self._execute()
        self._supervisor.deadline = time.monotonic() + self._plan.settings.time_limit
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
        plan, measured, result = self._plan, self._measured, self._plan.empty_result()
        if cause := plan.scenario.infeasibility():
            return replace(result, status="infeasible", reason=cause)
        async with self._stack as stack:
            observer, events = measured.observer, plan.scenario.events
            experimenter = observer and ExperimenterConfig(observer, events, self._external)
            control = self.trace.is_at_rest, measured.auditor.review, experimenter
            self._deploying = asyncio.create_task(
                deploy(plan.id, plan.scenario, plan.settings, plan.build, self, *control, stack)
            )
            try:
                self.deployment = await self._deploying
            except asyncio.CancelledError:
                if not self._done.is_set():
                    raise
            else:
                self._notes += self.deployment.notes
                self._holdups.acl_hint = self.deployment.acl_hint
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
                [whole_run(self._plan.id)], self._watcher, None
            )
            stack.push_async_callback(connection.close)
        self._holdups.await_outsiders(deployment.broker)

    async def _run_rounds(self, deployment: Deployment, result: Result) -> Result:
        plan = self._plan
        folder = self.recorder.folder = RunFolder(
            plan.scenario, plan.settings, plan.id, plan.build.rows
        )
        self._log_began, self._rounds_began = deployment.transport.now(), time.monotonic()
        self._stack.callback(folder.close)
        self._finish = partial(self._write_result, deployment, folder, result)
        self._supervisor.deadline = time.monotonic() + (seconds := self._plan.settings.time_limit)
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
        return f"the time limit of {self._plan.settings.time_limit:g} s was reached"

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
        measured, outcome = self._measured, self._outcome
        result = replace(
            result,
            seconds=time.monotonic() - self._rounds_began,
            virtual_seconds=self._now() if deployment.broker == "sim" else None,
            notes=[
                *result.notes,
                *self._notes,
                *self._holdups.notes(outcome.lost if outcome else ()),
            ],
        )
        result = measured.complete(result, outcome)
        if outcome and outcome.ending.failed and self._failure is None:
            silent = enumerate_some(map(quote, measured.results.names(outcome.ending.failed)))
            self._failure = self._failure_for(f"{silent} {outcome.ending.reason}")
        if self._failure is not None:
            return replace(result, reason=str(self._failure))
        if outcome is None or result.objective is None:
            return result
        if self._plan.settings.oracle and not self.stuck:
            watch, conditions = self._supervisor, measured.conditions(outcome.certificate)
            limits = watch.deadline, lambda: watch.interruption is not None
            result = with_oracle(result, self._plan.scenario, conditions, *limits)
        return measured.with_notes_on_rates(result, outcome.certificate)

    def _failure_for(self, silence: str) -> Exception:
        """Silence is the broker's fault if the monitor's own connection is down."""
        if self.deployment and (trouble := self._connection_trouble):
            return BrokerError(f"lost the broker {self.deployment.broker} for good: {trouble}")
        hint = self._holdups.acl_hint
        return AgentError(f"{silence}; {hint}" if hint else silence)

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
            self._holdups.hear(message)
        if message.family == "quote":
            self._holdups.hear_quote(cast(Quote, message))
        try:  # As `_write` would, without its cost for every message.
            self.recorder.record(now, topic, payload, message)
        except OSError as error:
            self._cannot_write(error)
        if self._outcome is None and self._observer:
            try:
                self._observer.hear(now, message)
            except Unfinished as error:
                self._end_early(str(error))
        elif self._outcome is None:
            self.trace.hear(message)
            if self.trace.overflowed and self._plan.build.options.rules:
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
                self._holdups.unplaced(shortage)
            case Progress() if folder := self.recorder.folder:
                self.resting = self._holdups.acl_hint = None  # Every topic has shown that it works.
                self._write(self._measured.end_round, event, folder)
            case SlotEnded() if folder := self.recorder.folder:
                self._write(self._measured.end_slot, event, folder)
            case Certified(certificate) if reason := self._measured.auditor.futility(certificate):
                self._interrupt_soon(reason)
            case Waiting() if self.deployment.broker != "sim" and not self._connection_trouble:
                if reason := self._holdups.waiting(event):
                    self._interrupt_soon(reason)
            case Holding():
                self.held = True
                self._measured.hold()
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
