"""One run: from a scenario and settings to a result and a run folder."""

import asyncio
import math
import secrets
import time
from collections import Counter
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import cast

from ..agents.monitor import Mandate, Monitor, Outcome, Progress
from ..broker.address import Address
from ..broker.aiomqtt_client import aiomqtt_session
from ..broker.embedded import embedded_broker
from ..broker.mqtt import MqttTransport
from ..broker.sim import SimTransport
from ..broker.transport import BrokerError, Transport
from ..model.errors import enumerate_some, quote
from ..model.scenario import Scenario
from ..protocol.identity import MONITOR, split_id
from ..protocol.messages import AnyMessage
from ..protocol.topics import whole_run
from .cast import Cast
from .folder import RunFolder, check_vacant
from .host import AgentError, Host, Stage
from .protocols import PROTOCOLS
from .result import Result, given_names
from .settings import RunSettings
from .solving import compare
from .verdict import Verdict
from .weather import Weather, chosen_agents

_PATIENCE = 5.0
_PATIENCE_AN_AGENT = 0.002
_LAST_ECHO = 1.0


class Run:
    """While `execute` is under way, the public attributes show how far it has come."""

    def __init__(self, scenario: Scenario, settings: RunSettings) -> None:
        self._protocol = PROTOCOLS[scenario.protocol]
        self._protocol.check(settings.method, settings.step)
        check_vacant(settings.out)
        self._scenario, self._settings = scenario, settings
        self.id = f"sim-{scenario.seed}" if settings.broker == "sim" else secrets.token_hex(4)
        self.broker = settings.broker_name
        self.progress: Progress | None = None
        self.traffic: Counter[str] = Counter()
        """The messages that each role has sent."""
        self._dropped: Counter[str] = Counter()
        self._resends = 0
        self._done = asyncio.Event()
        self._folder: RunFolder | None = None
        self._host: Host | None = None
        self._setup: asyncio.Task[None] | None = None
        self._outcome: Outcome | None = None
        self._failure: Exception | None = None

    async def execute(self) -> Result:
        scenario, settings = self._scenario, self._settings
        result = Result(
            protocol=scenario.protocol,
            method=settings.method,
            status="stopped",
            reason="interrupted before the first round",
            names=given_names(scenario.problem),
            notes=list(scenario.notes),
        )
        if cause := scenario.infeasibility():
            return replace(result, status="infeasible", reason=cause)
        groups = [event.members for event in scenario.events]
        self._cast = Cast(settings, groups + [members for members, _ in scenario.faults.chosen])
        self._protocol.cast(scenario.problem, self._cast)
        async with AsyncExitStack() as stack:
            self._setup = asyncio.create_task(self._set_up(stack))
            try:
                await self._setup
            except asyncio.CancelledError:
                if self._failure is None and self._done.is_set():
                    return result
                raise self._failure or asyncio.CancelledError from None
            return await self._trade(result)

    def interrupt(self, reason: str) -> None:
        """End the run soon, with the best allocation so far."""
        if self._host is not None:
            self._host.ask(MONITOR, lambda monitor: cast(Monitor, monitor).interrupt(reason))
        elif self._setup is not None:
            self._done.set()
            self._setup.cancel()

    async def _set_up(self, stack: AsyncExitStack) -> None:
        scenario, settings, mandate = self._scenario, self._settings, self._mandate()
        self._transport = await self._open_transport(stack, mandate.patience)
        chosen = chosen_agents(scenario.faults, self._cast.rows)
        weather = Weather(scenario.faults.everyone, chosen, str(scenario.seed))
        step_limit = settings.max_rounds if settings.mode == "async" else None
        stage = Stage(self.id, self._transport, weather, step_limit, self)
        host = Host(0, [mandate, *self._cast.briefings], stage)
        stack.push_async_callback(host.close)
        await host.connect(observe=whole_run(self.id))
        self._folder = RunFolder(scenario, settings, self.id)
        self._began, self._host = self._transport.now(), host

    async def _open_transport(self, stack: AsyncExitStack, patience: float) -> Transport:
        settings = self._settings
        if settings.broker == "sim":
            return SimTransport()
        if settings.broker == "embedded":
            address = await stack.enter_async_context(embedded_broker(self.failed))
        else:
            address = Address.parse(settings.broker)
        self.broker = str(address)
        return MqttTransport(address, aiomqtt_session, keepalive=patience, wait=settings.wait)

    def _mandate(self) -> Mandate:
        scenario, settings, rows = self._scenario, self._settings, self._cast.rows
        widths = {role: {} for role in scenario.problem.populations}
        for key, quantity in scenario.problem.quantities.items():
            widths[quantity.role][key] = math.prod(quantity.shape[1:])
        patience = settings.patience or (
            _PATIENCE + _PATIENCE_AN_AGENT * len(rows) + 4 * scenario.faults.longest_delay
        )
        sizes = {
            agent: {key: width * len(own) for key, width in widths[split_id(agent)[0]].items()}
            for agent, own in rows.items()
        }
        wait = max(settings.wait, 6 * patience)
        return Mandate(
            sizes, scenario.events, settings.tolerance, settings.max_rounds, patience, wait
        )

    async def _trade(self, result: Result) -> Result:
        assert self._host is not None and self._folder is not None
        timeout, began = self._settings.timeout, time.monotonic()
        limit = f"the time limit of {timeout:g} s was reached"
        timer = asyncio.get_running_loop().call_later(timeout, self.interrupt, limit)
        try:
            self._host.start()
            await self._transport.run_until(self._done)
        finally:
            timer.cancel()
            self.interrupt("cancelled")
            result = replace(result, seconds=time.monotonic() - began)
            folder, self._folder = self._folder, None
            result = self._conclude(replace(result, folder=folder.path))
            folder.finish(result)
        if self._failure is not None:
            self._failure.add_note(f"The log and the best allocation so far are in {folder.path}")
            raise self._failure
        return result

    def _conclude(self, result: Result) -> Result:
        result = replace(
            result,
            messages=self.traffic.total(),
            resends=self._resends,
            dropped=dict(self._dropped),
            parameters=self._cast.parameters,
            virtual_seconds=self._now() if self._settings.broker == "sim" else None,
        )
        if self._outcome is not None:
            verdict = Verdict(self._scenario.problem, self._cast.rows, self._outcome)
            result = verdict.fill(result)
            if self._outcome.failed and self._failure is None:
                self._failure = self._blame(verdict.names(self._outcome.failed), result.reason)
            if self._settings.oracle and self._failure is None and result.objective is not None:
                oracle = compare(self._scenario, verdict.conditions(), result.objective)
                result = replace(result, oracle=oracle)
        return replace(result, reason=str(self._failure)) if self._failure else result

    def _blame(self, silent: list[str], reason: str) -> Exception:
        connection = self._host and self._host.connection
        if connection and connection.trouble:
            return BrokerError(f"lost the broker {self.broker} for good: {connection.trouble}")
        return AgentError(f"{enumerate_some(map(quote, silent))} {reason}")

    def _now(self) -> float:
        return self._transport.now() - self._began

    def heard(self, topic: str, payload: bytes, message: AnyMessage) -> None:
        if self._folder is None:
            return
        self.traffic[split_id(message.sender)[0]] += 1
        self._resends += getattr(message, "missing", None) is not None
        self._folder.log_message(self._now(), topic, payload)
        if message.kind == "stop" and self._outcome is not None:
            self._done.set()

    def dropped(self, topic: str, payload: bytes, reason: str) -> None:
        self.rejected(reason)
        if self._folder is not None:
            self._folder.log_drop(self._now(), topic, payload, reason)

    def rejected(self, reason: str) -> None:
        self._dropped[reason] += 1

    def reported(self, news: object) -> None:
        if isinstance(news, Progress) and self._folder is not None:
            self.progress = news
            self._folder.log_round(news)
        elif isinstance(news, Outcome):
            self._outcome = news
            self._transport.call_later(_LAST_ECHO, self._done.set, False)

    def failed(self, error: Exception) -> None:
        if self._failure is None:
            self._failure = error
            self._done.set()
            self.interrupt("failed")
