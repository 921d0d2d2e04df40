"""The runner's part in a free run, under the monitor's id. No agent listens to it.

It tells the hosts when the clocks start and what the events change, and publishes what the observer
has worked out. Its call states all the present conditions and is repeated, so that a host or a
watcher that comes late can join in.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...agents.core.agent import Agent, Context, Effect, Report, Timer
from ...agents.monitor.timeline import Timeline
from ...model.events import Event
from ...protocol.control import Call, Progress, Stop
from ...protocol.identity import MONITOR, Roster, split_id
from ...protocol.messages import Message
from ...protocol.topics import Channel
from .observer import GRACE, Observer

_BETWEEN_CALLS, _BETWEEN_REPORTS = 0.25, 0.05


@dataclass(frozen=True)
class ExperimenterConfig:
    observer: Observer
    events: tuple[Event, ...]
    external: tuple[str, ...]
    """Those whom it must wait for before it starts the clocks."""

    id = MONITOR

    def build(self, context: Context) -> "Experimenter":
        return Experimenter(self, context)


class Experimenter(Agent):
    def __init__(self, config: ExperimenterConfig, context: Context) -> None:
        super().__init__(MONITOR, context)
        self._observer, self._awaited = config.observer, set(config.external)
        period = self._observer.timing.period
        timed = (
            replace(e, round=None, time=e.round * period) if e.round else e for e in config.events
        )
        self._timeline = Timeline(tuple(timed), self._observer.rows)
        self._began_at: float | None = None
        self._has_stopped = False

    def channels(self) -> Iterator[Channel]:
        yield from (Channel(split_id(agent)[0], "presence") for agent in sorted(self._awaited))

    def start(self, now: float) -> Sequence[Effect]:
        return self.wake("call", now)

    def receive(self, message: Message, now: float) -> Sequence[Effect]:
        self._awaited.discard(message.sender)
        return ()

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        if self._has_stopped:
            return ()
        if self._awaited:
            return [Call(**self.envelope(), probe=Roster.of(self._awaited)), _after("call")]
        if self._began_at is None:
            self._began_at, end = now, self._observer.timing.duration + 2 * GRACE
            return [*self._call(0.0), _after("report", _BETWEEN_REPORTS), _after("end", end)]
        if timer == "call":
            return [*self._call(now - self._began_at)]
        if timer == "report":
            return [*self._progress(), _after("report", _BETWEEN_REPORTS)]
        self._observer.advance(math.inf)
        return self.interrupt(None)

    def interrupt(self, reason: str | None) -> Sequence[Effect]:
        """End the run, and give a reason if that is before its time."""
        if self._has_stopped:
            return ()
        self._has_stopped = True
        outcome = self._observer.outcome(reason, self._timeline.pending)
        stop = Stop(**self.envelope(), status=outcome.ending.status)
        return [*self._progress(), stop, Report(outcome)]

    def _call(self, time: float) -> Iterator[Effect]:
        """Its round is a tick, and a higher one for each change of the conditions."""
        timeline, timing = self._timeline, self._observer.timing
        if time >= timing.duration - 1e-9:
            return
        if changes := timeline.advance(time, 0):
            self.round = max(self.round + 1, round(time / timing.period))
            self._observer.events[self.round] = changes
        yield Call(
            **self.envelope(),
            time=round(time, 9),
            absent=Roster.of(timeline.away),
            supply=dict(sorted(timeline.supply.items())) or None,
            crashed=Roster.of(timeline.crashed),
            cut_off=Roster.of(timeline.cut_off),
        )
        next_event = math.inf if timeline.next_time is None else timeline.next_time
        yield _after("call", min(_BETWEEN_CALLS, next_event - time))

    def _progress(self) -> Iterator[Effect]:
        while self._observer.unreported:
            tick, figures = self._observer.unreported.popleft()
            progress = Progress.model_validate(self.envelope() | {"round": tick} | figures)
            yield from (progress, Report(progress))


def _after(name: str, seconds: float = _BETWEEN_CALLS) -> Timer:
    return Timer(name, seconds, patient=False)
