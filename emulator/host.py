"""A host: it runs agents on one connection, and is the only part of them that does I/O."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from ..agents.agent import Agent, Context, Effect, Report, Timer
from ..broker.transport import Connection, Packet, Transport
from ..model.errors import InputError
from ..protocol.codec import BadMessage, decode, encode
from ..protocol.control import Call, Presence
from ..protocol.identity import MONITOR, named, split_id
from ..protocol.kinds import AnyMessage
from ..protocol.messages import VERSION
from ..protocol.topics import Channel, filters_for
from .weather import Weather


class AgentError(Exception):
    """An agent failed, or fell silent for good."""


class Recipe(Protocol):
    @property
    def id(self) -> str: ...

    def build(self, context: Context) -> Agent: ...


class Observer(Protocol):
    def heard(self, topic: str, payload: bytes, message: AnyMessage) -> None: ...

    def dropped(self, topic: str, payload: bytes, reason: str) -> None:
        """The payload is no valid message."""

    def rejected(self, reason: str) -> None:
        """An agent refused a message that was valid in form."""

    def reported(self, news: object) -> None: ...

    def failed(self, error: Exception) -> None: ...


@dataclass(frozen=True)
class Stage:
    """What the hosts of one process share."""

    run: str
    transport: Transport
    weather: Weather
    step_limit: int | None
    observer: Observer


_Outcome = Sequence[Effect] | Exception


def _attempt(action: Callable[..., Sequence[Effect]], *args: object) -> _Outcome:
    try:
        return action(*args)
    except Exception as error:
        return error


@dataclass(slots=True)
class _Seat:
    recipe: Recipe
    agent: Agent
    restarts: int = 0
    crashed: bool = False
    cut_off: bool = False
    timers: dict[str, Timer] = field(default_factory=dict)
    backlog: list[Callable[[], _Outcome]] = field(default_factory=list)


class Host:
    def __init__(self, host_id: str, recipes: Iterable[Recipe], stage: Stage) -> None:
        self.id = host_id
        self.connection: Connection | None = None
        self._stage = stage
        self._weather = None if stage.weather.calm else stage.weather
        self._observes = False
        self._last_call: Call | None = None
        context = self._context(0)
        self._seats = {recipe.id: _Seat(recipe, recipe.build(context)) for recipe in recipes}
        self._listeners: dict[tuple[str, str, str | None], list[_Seat]] = defaultdict(list)
        for seat in self._seats.values():
            for channel in seat.agent.channels():
                self._listeners[channel].append(seat)

    async def connect(self, observe: str | None = None) -> None:
        """Subscribe to what the agents need or, for the observer's sake, to a wider filter."""
        run, self._observes = self._stage.run, observe is not None
        self.connection = await self._stage.transport.connect(
            [observe] if observe else filters_for(run, map(Channel._make, self._listeners)),
            self._receive,
            None if observe else self._will(self.id, 0),
        )

    def start(self, agent: str) -> None:
        self.ask(agent, lambda agent: agent.start(self._stage.transport.now()))

    def ask(self, agent: str, action: Callable[[Agent], Sequence[Effect]]) -> None:
        """Have an agent act, and carry out what it returns."""
        seat = self._seats[agent]
        self._act(seat, action, seat.agent)

    async def close(self) -> None:
        self._listeners.clear()
        self._observes = False
        for seat in self._seats.values():
            seat.crashed = True
        if self.connection is not None:
            await self.connection.close()

    def _receive(self, topic: str, payload: bytes) -> None:
        stage = self._stage
        try:
            message = decode(stage.run, topic, payload)
        except BadMessage as error:
            if self._observes:
                stage.observer.dropped(topic, payload, str(error))
            return
        if self._observes:
            stage.observer.heard(topic, payload, message)
        if message.kind == "call" and message.sender == MONITOR:
            self._stage_outages(message)
        for sender in (message.sender, split_id(message.sender)[0]):
            for seat in self._listeners.get((sender, message.kind, message.to), ()):
                if self._weather is None:
                    self._deliver(seat, message)
                    continue
                for delay in self._weather.delays(message.sender, seat.agent.id):
                    stage.transport.call_later(delay, partial(self._deliver, seat, message), False)

    def _deliver(self, seat: _Seat, message: AnyMessage) -> None:
        if not seat.cut_off:
            self._act(seat, seat.agent.receive, message, self._stage.transport.now())

    def _ring(self, seat: _Seat, timer: Timer) -> None:
        if seat.timers.get(timer.name) is timer:
            self._act(seat, seat.agent.wake, timer.name, self._stage.transport.now())

    def _act(self, seat: _Seat, action: Callable[..., Sequence[Effect]], *args: object) -> None:
        if seat.crashed:
            return
        if not seat.agent.thinks_long:
            self._carry_out(seat, _attempt(action, *args))
            return
        seat.backlog.append(partial(_attempt, action, *args))
        if len(seat.backlog) == 1:
            self._think(seat, seat.backlog)

    def _think(self, seat: _Seat, backlog: list[Callable[[], _Outcome]]) -> None:
        """Work through an agent's backlog off the event loop, one item at a time."""
        outcomes: list[_Outcome] = []

        def then() -> None:
            if seat.backlog is backlog and not seat.crashed:
                backlog.pop(0)
                self._carry_out(seat, *outcomes)
                if backlog:
                    self._think(seat, backlog)

        self._stage.transport.offload(lambda: outcomes.append(backlog[0]()), then)

    def _carry_out(self, seat: _Seat, effects: _Outcome) -> None:
        observer = self._stage.observer
        if isinstance(effects, BadMessage):
            observer.rejected(str(effects))
            return
        if isinstance(effects, Exception):
            kind = "" if isinstance(effects, InputError) else f"{type(effects).__name__}: "
            failure = AgentError(f"{seat.agent.id} failed: {kind}{effects}")
            failure.__cause__ = effects
            observer.failed(failure)
            return
        for effect in effects:
            if isinstance(effect, Timer):
                seat.timers[effect.name] = effect
                ring = partial(self._ring, seat, effect)
                self._stage.transport.call_later(effect.seconds, ring, effect.patient)
            elif isinstance(effect, Report):
                observer.reported(effect.news)
            elif not seat.cut_off:
                self._publish(encode(effect))

    def _publish(self, packet: Packet) -> None:
        if self.connection is not None:
            self.connection.publish(*packet)

    def _stage_outages(self, call: Call) -> None:
        """Crash, restart, cut off and reconnect agents, as the scenario's events demand."""
        last = self._last_call
        if last is not None and call.round <= last.round:
            return
        self._last_call = call
        if (call.crashed, call.cut_off) == ((last.crashed, last.cut_off) if last else (None, None)):
            return
        for agent, seat in self._seats.items():
            seat.cut_off, crashed = named(agent, call.cut_off), named(agent, call.crashed)
            if crashed and not seat.crashed:
                seat.timers, seat.backlog = {}, []
                self._publish(self._will(agent, seat.restarts))
            elif seat.crashed and not crashed:
                seat.restarts += 1
                seat.agent = seat.recipe.build(self._context(seat.restarts))
            seat.crashed = crashed

    def _context(self, restarts: int) -> Context:
        return Context(self._stage.run, f"{self.id}.{restarts}", self._stage.step_limit)

    def _will(self, sender: str, restarts: int) -> Packet:
        run, life = self._stage.run, self._context(restarts).life
        return encode(
            Presence(version=VERSION, run=run, sender=sender, round=0, life=life, gone=True)
        )
