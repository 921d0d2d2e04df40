"""One run: from a scenario and settings to a result and a run folder."""

import asyncio
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import cast

from ..agents.monitor import Monitor
from ..agents.news import Outcome, Resting, SlotEnded
from ..broker.transport import BrokerError, Receiver
from ..model.errors import enumerate_some, quote
from ..model.problem import CONSUMERS
from ..model.reading.document import Document
from ..model.reading.selection import Directory
from ..model.scenario import Scenario
from ..protocol.control import Progress
from ..protocol.identity import DISPATCHER, MONITOR, agent_id
from ..protocol.kinds import AnyMessage
from ..protocol.topics import whole_run
from .cast import Casting
from .dispatcher import Placed
from .folder import RunFolder, check_vacant
from .host import AgentError
from .protocols import PROTOCOLS, cast_scenario
from .recorder import Recorder
from .result import Result, given_names, history_of
from .settings import RunSettings
from .solving import compare
from .staging import Staged, idle_flags, stage
from .tally import Tally
from .verdict import Verdict

_ROUNDS_REMEMBERED = 10_000
_LAST_ECHO = 1.0
"""The seconds to wait for the monitor's last message to come back, so that it is in the log."""


class Run:
    """It is the observer of its own hosts. Its public attributes show how far it has come."""

    def __init__(
        self,
        scenario: Scenario,
        settings: RunSettings,
        watcher: Receiver | None = None,
        say: Callable[[str], None] = lambda news: None,
    ) -> None:
        """A watcher hears every message, on a connection of its own."""
        self._watcher, self._say = watcher, say
        PROTOCOLS[scenario.protocol].check(settings.method, settings.step)
        check_vacant(settings.out)
        self._scenario, self._settings = scenario, settings
        external = _external(scenario, settings)
        casting = Casting(
            settings.method, settings.step, settings.tolerance, settings.cohort, external
        )
        self._cast = cast_scenario(scenario, casting)
        self.id = f"sim-{scenario.seed}" if settings.broker == "sim" else secrets.token_hex(4)
        self.recorder = Recorder(settings.log_level, self._cast.rows)
        self.history: deque[Progress] = deque(maxlen=_ROUNDS_REMEMBERED)
        self._verdict, self._tally = Verdict(scenario.problem, self._cast.rows), Tally(scenario)
        self.certified_rounds = 0
        self.resting: Resting | None = None
        self.staged: Staged | None = None
        self._staging: asyncio.Task[Staged] | None = None
        self._done = asyncio.Event()
        self._outcome: Outcome | None = None
        self._failure: Exception | None = None
        self._log_began = self._trade_began = 0.0

    async def execute(self) -> Result:
        scenario, settings = self._scenario, self._settings
        result = Result(
            protocol=scenario.protocol,
            method=settings.method,
            status="stopped",
            reason="interrupted before the first round",
            names=given_names(scenario.problem),
            notes=[*scenario.notes, *idle_flags(settings, self._cast)],
            parameters=self._cast.parameters,
        )
        if cause := scenario.infeasibility():
            return replace(result, status="infeasible", reason=cause)
        async with AsyncExitStack() as stack:
            self._staging = asyncio.create_task(
                stage(self.id, scenario, settings, self._cast, self, stack)
            )
            try:
                self.staged = await self._staging
            except asyncio.CancelledError:
                if not self._done.is_set():
                    raise
            else:
                await self._open_doors(self.staged, stack)
                result = await self._trade(self.staged, result)
            if self._failure is not None:
                raise self._failure
        return result

    def interrupt(self, reason: str) -> None:
        """End the run soon, with the best allocation so far."""
        if self.staged is not None:
            self.staged.host.ask(MONITOR, lambda monitor: cast(Monitor, monitor).interrupt(reason))
        elif self._staging is not None:
            self._done.set()
            self._staging.cancel()

    async def _open_doors(self, staged: Staged, stack: AsyncExitStack) -> None:
        if self._watcher is not None:
            connection = await staged.transport.connect([whole_run(self.id)], self._watcher, None)
            stack.push_async_callback(connection.close)
        if external := self._cast.casting.external:
            self._say(f"waiting for {enumerate_some(external)} on {staged.broker}")

    async def _trade(self, staged: Staged, result: Result) -> Result:
        folder = self.recorder.folder = RunFolder(
            self._scenario, self._settings, self.id, self._cast.rows
        )
        self._log_began, self._trade_began = staged.transport.now(), time.monotonic()
        limit = f"the time limit of {self._settings.timeout:g} s was reached"
        timer = asyncio.get_running_loop().call_later(self._settings.timeout, self.interrupt, limit)
        try:
            staged.host.start(DISPATCHER if staged.dispatches else MONITOR)
            await staged.transport.run_until(self._done)
        finally:
            timer.cancel()
            self.interrupt("cancelled")
            self.recorder.folder = None
            result = self._conclude(staged, replace(result, folder=folder.path))
            folder.finish(result)
        if self._failure is not None:
            self._failure.add_note(f"What the run got to is in {folder.path}")
        return result

    def _conclude(self, staged: Staged, result: Result) -> Result:
        recorder, outcome = self.recorder, self._outcome
        result = replace(
            result,
            seconds=time.monotonic() - self._trade_began,
            virtual_seconds=self._now() if staged.broker == "sim" else None,
            messages=recorder.traffic.total(),
            bytes=recorder.bytes,
            resends=recorder.resends,
            dropped=dict(recorder.dropped),
            log=recorder.log_summary(),
            time=self._tally.summary(),
            history=history_of(self.history, self._scenario.problem.sign),
        )
        if outcome is not None:
            verdict, ledger = self._verdict, outcome.ledger
            result = verdict.fill(result, outcome)
            if outcome.failed and self._failure is None:
                silent = enumerate_some(map(quote, verdict.names(outcome.failed)))
                self._failure = self._blame(f"{silent} {outcome.reason}")
            if self._settings.oracle and self._failure is None and result.objective is not None:
                conditions = verdict.conditions(ledger, self._tally.conditions(ledger.slot))
                result = replace(
                    result, oracle=compare(self._scenario, conditions, result.objective)
                )
        return replace(result, reason=str(self._failure)) if self._failure else result

    def _blame(self, silence: str) -> Exception:
        """Silence is the broker's fault if the monitor's own connection is down."""
        staged = self.staged
        if staged and staged.host.connection and (trouble := staged.host.connection.trouble):
            return BrokerError(f"lost the broker {staged.broker} for good: {trouble}")
        return AgentError(silence)

    def _now(self) -> float:
        return self.staged.transport.now() - self._log_began if self.staged else 0.0

    def _write(self, entry: Callable[..., None], *details: object) -> None:
        """An error must not escape into the MQTT client, which would take it for its own."""
        try:
            entry(*details)
        except OSError as error:
            self.failed(OSError(f"cannot write the run folder: {error.strerror}"))

    def heard(self, topic: str, payload: bytes, message: AnyMessage) -> None:
        self._write(self.recorder.record, self._now(), topic, payload, message)
        if self._outcome is not None and message.kind == "stop":
            self._done.set()

    def dropped(self, topic: str, payload: bytes, reason: str) -> None:
        self._write(self.recorder.record_drop, self._now(), topic, payload, reason)

    def rejected(self, reason: str) -> None:
        self.recorder.dropped[reason] += 1

    def reported(self, news: object) -> None:
        assert self.staged is not None
        match news:
            case Placed(failure=None):
                self._trade_began = time.monotonic()
                self.staged.host.start(MONITOR)
            case Placed(failure=str(cause)):
                self.failed(self._blame(cause))
            case Progress() if self.recorder.folder is not None:
                self.history.append(news)
                self.resting = None
                self.certified_rounds += news.bound is not None
                self._write(self.recorder.folder.log_round, news)
            case SlotEnded(rounds, ledger) if self.recorder.folder is not None:
                allocation, sign = self._verdict.allocation(ledger), self._scenario.problem.sign
                self._tally.add(rounds, sign * ledger.objective, ledger.gap, allocation)
                self._write(self.recorder.folder.log_slot, news, allocation)
            case Resting():
                self.resting = news
            case Outcome():
                self._outcome = news
                self.staged.transport.call_later(_LAST_ECHO, self._done.set, False)

    def failed(self, error: Exception) -> None:
        if self._failure is None and self._outcome is None:
            self._failure = error
            self._done.set()
            self.interrupt("failed")


def _external(scenario: Scenario, settings: RunSettings) -> tuple[str, ...]:
    if not settings.external:
        return ()
    directory = Directory(Document(scenario.path, {}), scenario.problem.populations)
    members = directory.select("--external", list(settings.external), CONSUMERS)
    return tuple(agent_id(*member) for member in sorted(members))
