"""A host: it runs agents on one connection, and is the only part of them that does I/O."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from ..agents.core.agent import Agent, Context, Effect, Report, Timer
from ..broker.transport import Connection, Packet, Transport
from ..common.errors import InputError
from ..protocol.codec import BadMessage, Encoded, decode, encode
from ..protocol.control import Call, Presence
from ..protocol.identity import MONITOR, named, split_id
from ..protocol.messages import VERSION, Message
from ..protocol.topics import Channel, filters_for
from .fault_injector import FaultInjector

_LONGEST_TURN = 0.25
"""The seconds for which a host hands out messages without reading any. A shorter turn answers
probes and keepalives sooner, and waits for the broker more often."""


class AgentError(Exception):
    """An agent failed, or fell silent for good."""


class AgentFactory(Protocol):
    @property
    def id(self) -> str: ...

    def build(self, context: Context) -> Agent: ...


class Observer(Protocol):
    def heard(self, topic: str, payload: bytes, message: Message) -> None:
        """It may refuse the message for this host's agents, by raising `BadMessage`."""

    def dropped(self, topic: str, payload: bytes, refusal: BadMessage) -> None:
        """The payload is no valid message."""

    def rejected(self, refusal: BadMessage) -> None:
        """An agent refused a message that was valid in form."""

    def reported(self, event: object) -> None: ...

    def failed(self, error: Exception) -> None: ...


@dataclass(frozen=True)
class Environment:
    """What the hosts of one process share."""

    run: str
    transport: Transport
    injector: FaultInjector
    step_limit: int | None
    observer: Observer


_Outcome = Sequence[Effect] | Exception


def _attempt(action: Callable[..., Sequence[Effect]], *args: object) -> _Outcome:
    try:
        return action(*args)
    except Exception as error:
        return error


@dataclass(slots=True)
class _Hosted:
    factory: AgentFactory
    agent: Agent
    restarts: int = 0
    crashed: bool = False
    cut_off: bool = False
    timers: dict[str, Timer] = field(default_factory=dict)
    backlog: list[Callable[[], _Outcome]] = field(default_factory=list)


class Host:
    def __init__(
        self, host_id: str, factories: Iterable[AgentFactory], environment: Environment
    ) -> None:
        self.id = host_id
        self.connection: Connection | None = None
        self._environment = environment
        self._injector = None if environment.injector.fault_free else environment.injector
        self._observes = False
        self._last_call: Call | None = None
        self._waiting: deque[tuple[Iterator[_Hosted], Message]] = deque()
        context = self._context(0)
        self._hosted = {
            factory.id: _Hosted(factory, factory.build(context)) for factory in factories
        }
        self._listeners: dict[tuple[str, str, str | None], list[_Hosted]] = defaultdict(list)
        for hosted in self._hosted.values():
            for channel in hosted.agent.channels():
                self._listeners[channel].append(hosted)

    async def connect(self, observe: str | None = None) -> None:
        """Subscribe to what the agents need or, for the observer's sake, to a wider filter."""
        run, self._observes = self._environment.run, observe is not None
        self.connection = await self._environment.transport.connect(
            [observe] if observe else filters_for(run, map(Channel._make, self._listeners)),
            self._receive,
            None if observe else self._will(self.id, 0),
        )

    def start(self, agent: str) -> None:
        self.ask(agent, lambda agent: agent.start(self._environment.transport.now()))

    def ask(self, agent: str, action: Callable[[Agent], Sequence[Effect]]) -> None:
        """Have an agent act, and carry out what it returns."""
        hosted = self._hosted[agent]
        self._act(hosted, action, hosted.agent)

    async def close(self) -> None:
        self._listeners.clear()
        self._observes = False
        for hosted in self._hosted.values():
            hosted.crashed = True
        if self.connection is not None:
            await self.connection.close()

    def _receive(self, topic: str, payload: bytes) -> None:
        environment = self._environment
        try:
            message = decode(environment.run, topic, payload)
            if self._observes:
                environment.observer.heard(topic, payload, message)
        except BadMessage as error:
            if self._observes:
                environment.observer.dropped(topic, payload, error)
            return
        if type(message) is Call and message.sender == MONITOR:
            self._apply_outages(message)
        for sender in (message.sender, split_id(message.sender)[0]):
            listeners = self._listeners.get((sender, message.kind, message.to))
            if listeners is None:
                continue
            if self._injector is not None:
                self._deliver_with_faults(self._injector, listeners, message)
            elif len(listeners) == 1 or (type(message) is Call and message.probe):
                for hosted in listeners:  # Busy agents show at once that they are alive.
                    self._deliver(hosted, message)
            else:
                self._waiting.append((iter(listeners), message))
                if len(self._waiting) == 1:
                    self._fan_out()

    def _fan_out(self) -> None:
        """Hand messages to their many listeners, no faster than the broker takes the answers."""
        now = self._environment.transport.now
        pause_at = now() + _LONGEST_TURN
        while self._waiting:
            listeners, message = self._waiting[0]
            for hosted in listeners:
                self._deliver(hosted, message)
                if self.connection and (self.connection.is_congested or now() > pause_at):
                    self.connection.flush(self._fan_out)
                    return
            self._waiting.popleft()

    def _deliver_with_faults(
        self, injector: FaultInjector, listeners: Iterable[_Hosted], message: Message
    ) -> None:
        for hosted in listeners:
            for delay in injector.delays(message.sender, hosted.agent.id):
                deliver = partial(self._deliver, hosted, message)
                self._environment.transport.call_later(delay, deliver, False)

    def _deliver(self, hosted: _Hosted, message: Message) -> None:
        if hosted.cut_off or hosted.crashed:
            return
        agent, now = hosted.agent, self._environment.transport.now()
        if agent.thinks_long:
            self._act(hosted, agent.receive, message, now)
            return
        try:  # As `_act` would, without its three calls for every message.
            effects = agent.receive(message, now)
        except Exception as error:
            effects = error
        if effects:
            self._carry_out(hosted, effects)

    def _fire(self, hosted: _Hosted, timer: Timer) -> None:
        if hosted.timers.get(timer.name) is not timer:
            return
        if timer.patient and self._waiting and self.connection:
            self.connection.flush(partial(self._set, hosted, timer, 0))
        else:
            self._act(hosted, hosted.agent.wake, timer.name, self._environment.transport.now())

    def _set(self, hosted: _Hosted, timer: Timer, seconds: float) -> None:
        fire = partial(self._fire, hosted, timer)
        self._environment.transport.call_later(seconds, fire, timer.patient)

    def _act(self, hosted: _Hosted, action: Callable[..., Sequence[Effect]], *args: object) -> None:
        if hosted.crashed:
            return
        if not hosted.agent.thinks_long:
            self._carry_out(hosted, _attempt(action, *args))
            return
        hosted.backlog.append(partial(_attempt, action, *args))
        if len(hosted.backlog) == 1:
            self._think(hosted, hosted.backlog)

    def _think(self, hosted: _Hosted, backlog: list[Callable[[], _Outcome]]) -> None:
        """Work through an agent's backlog off the event loop, one item at a time."""
        outcomes: list[_Outcome] = []

        def then() -> None:
            if hosted.backlog is backlog and not hosted.crashed:
                backlog.pop(0)
                self._carry_out(hosted, *outcomes)
                if backlog:
                    self._think(hosted, backlog)

        self._environment.transport.offload(lambda: outcomes.append(backlog[0]()), then)

    def _carry_out(self, hosted: _Hosted, effects: _Outcome) -> None:
        observer = self._environment.observer
        if isinstance(effects, BadMessage):
            observer.rejected(effects)
            return
        if isinstance(effects, Exception):
            kind = "" if isinstance(effects, InputError) else f"{type(effects).__name__}: "
            failure = AgentError(
                f"{hosted.agent.id} failed: in round {hosted.agent.round}, {kind}{effects}"
            )
            failure.__cause__ = effects
            observer.failed(failure)
            return
        for effect in effects:
            if isinstance(effect, Encoded):
                if self.connection is not None and not hosted.cut_off:
                    self.connection.publish(effect.topic, effect.payload)
            elif isinstance(effect, Timer):
                hosted.timers[effect.name] = effect
                self._set(hosted, effect, effect.seconds)
            elif isinstance(effect, Report):
                observer.reported(effect.event)
            elif not hosted.cut_off:
                self._publish(encode(effect))

    def _publish(self, packet: Packet) -> None:
        if self.connection is not None:
            self.connection.publish(*packet)

    def _apply_outages(self, call: Call) -> None:
        """Crash, restart, cut off and reconnect agents, as the scenario's events demand."""
        last = self._last_call
        if last is not None and call.round <= last.round:
            return
        self._last_call = call
        if (call.crashed, call.cut_off) == ((last.crashed, last.cut_off) if last else (None, None)):
            return
        for agent, hosted in self._hosted.items():
            hosted.cut_off, crashed = named(agent, call.cut_off), named(agent, call.crashed)
            if crashed and not hosted.crashed:
                hosted.timers, hosted.backlog = {}, []
                self._publish(self._will(agent, hosted.restarts))
            elif hosted.crashed and not crashed:
                hosted.restarts += 1
                hosted.agent = hosted.factory.build(self._context(hosted.restarts))
            hosted.crashed = crashed

    def _context(self, restarts: int) -> Context:
        return Context(self._environment.run, f"{self.id}.{restarts}", self._environment.step_limit)

    def _will(self, sender: str, restarts: int) -> Packet:
        run, life = self._environment.run, self._context(restarts).incarnation
        return encode(
            Presence(version=VERSION, run=run, sender=sender, round=0, life=life, gone=True)
        )
