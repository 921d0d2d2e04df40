"""The monitor, and with it the life cycle of a run.

    roll call  ->  round  ->  round  ->  ...  ->  stop
                     ^          |
                     +-- rest <-+   converged, but an event or a lost user is still to come

A run of an own algorithm holds before it stops: its result is fixed, and its rounds go on.
In a run over time, a slot's last round leads to the next slot's first, from the prices it left.

The monitor calls each round, adds up the agents' terms and stops the run on the gap. It sets no
price and hears none of the trading. When an event happens, or an agent is lost or comes back, it
drops the round under way and calls a new one, so every certificate is for one set of agents.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from ...common.text import count
from ...model.events import Event
from ...protocol.codec import BadMessage
from ...protocol.control import Call, Done, Presence, Progress, Stop, Terms
from ...protocol.identity import MONITOR, Roster, is_consumer, split_id
from ...protocol.messages import HUGE, Message
from ...protocol.topics import Channel
from ..core.agent import Agent, Context, Effect, Report, Timer, bounded
from .certificate import Certificate, Sums
from .events import Certified, Ending, Holding, Outcome, Resting, SlotEnded, Waiting
from .failure_detector import TICKS_A_TIMEOUT, TIMEOUTS_TO_GIVE_UP, FailureDetector
from .recoveries import Recoveries
from .rounds import Rounds
from .stopping import Stopping
from .timeline import Timeline


@dataclass(frozen=True)
class MonitorConfig:
    agents: Mapping[str, Mapping[str, int]]
    """For each agent, how many values it reports for each array of the allocation."""
    events: tuple[Event, ...]
    stopping: Stopping
    hold: int
    """The most rounds to go on for after the result is fixed, unless `at_rest` says so sooner."""
    at_rest: Callable[[], bool]
    audit: Callable[[Certificate, Ending], Ending]
    """The runner's last word on an ending. The monitor itself believes what it is told."""
    certify_every: int
    failure_timeout: float
    """The seconds of silence after which an agent is lost."""
    roll_call: float
    """The least seconds to wait for everyone at the start."""

    id = MONITOR

    def build(self, context: Context) -> "Monitor":
        return Monitor(self, context)


_SIGNS_OF_LIFE = (Terms, Done, Presence)


class _Phase(Enum):
    ROLL_CALL = auto()
    ROUND = auto()
    REST = auto()
    STOPPED = auto()


class Monitor(Agent):
    def __init__(self, config: MonitorConfig, context: Context) -> None:
        super().__init__(MONITOR, context)
        self._config, self._phase, self._began_at = config, _Phase.ROLL_CALL, 0.0
        self._rounds = Rounds(config.agents, Call(**self.envelope()))
        self._stopping, self._detector = replace(config.stopping), FailureDetector()
        self._timeline, self._recoveries = Timeline(config.events, config.agents), Recoveries()
        self._certificate = Certificate(self._timeline.away, {}, self._stopping.slot)
        self._last_useful, self._last_sums = self._certificate, None
        self._held: Outcome | None = None
        self._probing, self._timeouts_waited = False, 0

    def channels(self) -> Iterator[Channel]:
        yield Channel("host", "presence")
        for role in {split_id(agent)[0] for agent in self._config.agents}:
            yield Channel(f"{role}-host", "presence")
            yield from (Channel(role, kind) for kind in ("presence", "terms", "done"))

    def start(self, now: float) -> Sequence[Effect]:
        return [*self._rounds.call_the_roll(now), self._tick_timer()]

    def receive(self, message: Message, now: float) -> Sequence[Effect]:
        if self._phase is _Phase.STOPPED:
            return ()
        agent, detector = message.sender, self._detector
        if type(message) is Presence and message.gone:
            self._disturb("lost", detector.hear_will(agent, message.life), now)
            return ()
        if not isinstance(message, _SIGNS_OF_LIFE) or agent not in self._config.agents:
            raise BadMessage("unknown-sender", "the run has no such agent", message)
        if agent in detector.lost:
            self._disturb("back", {agent}, now)
        # An agent that is ahead of the monitor was misled, and only a new round frees it.
        if detector.hear(agent, message.life) or message.round > self.round:
            self._rounds.abandoned = True
        return [*self._close_round(now)] if self._rounds.hear(message, now) else ()

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        if self._phase is _Phase.STOPPED:
            return ()
        if timer == "tick":
            return [self._tick_timer(), *self._tick(now)]
        if timer == "event":
            return [*(self._open_round(now) if self._apply_events(now) else self._event_timer(now))]
        if timer == "probe":
            return [*self._probe(now)]
        effects = self._rounds.repeat(now)
        if any(isinstance(effect, Call) and effect.probe for effect in effects):
            self._detector.probed(self._rounds.awaited)
        return effects

    def interrupt(self, reason: str) -> Sequence[Effect]:
        """End the run from outside, with the best allocation so far."""
        return () if self._phase is _Phase.STOPPED else [*self._stop(Ending(reason))]

    def _open_round(self, now: float) -> Iterator[Effect]:
        timeline, stopping, best = self._timeline, self._stopping, self._certificate
        absent = timeline.away | set(filter(is_consumer, self._detector.lost))
        if (absent, timeline.supply, stopping.slot) != (best.absent, best.supply, best.slot):
            best = self._certificate = Certificate(absent, timeline.supply, stopping.slot)
        self.round, self._phase = self.round + 1, _Phase.ROUND
        number = self._rounds.completed + 1
        last = number == stopping.round_limit or stopping.slot_is_over(number)
        call = Call(
            **self.envelope(),
            absent=Roster.of(absent),
            supply=dict(sorted(timeline.supply.items())) or None,
            slot=stopping.slot,
            kept=stopping.slots and (best.primal.round if best.primal else stopping.kept),
            certify=last or number % self._config.certify_every == 0,
            round_trip=round(self._rounds.retransmission.round_trip.smoothed, 6),
            crashed=Roster.of(timeline.crashed),
            cut_off=Roster.of(timeline.cut_off),
        )
        yield from self._rounds.open(call, absent, now)
        yield from self._event_timer(now)

    def _close_round(self, now: float) -> Iterator[Effect]:
        rounds, stopping, certificate = self._rounds, self._stopping, self._certificate
        if self._phase is _Phase.ROLL_CALL:
            self._began_at = now
            # An outside program that started late says nothing about the network.
            self._detector.forget(everything=self._config.roll_call > 0)
        if self._phase is _Phase.ROLL_CALL or rounds.abandoned:
            yield from self._open_round(now)
            return
        rounds.complete(stopping.round_limit)
        self._detector.forget()
        time = now - self._began_at
        sums = Sums.of(rounds.terms) if rounds.call.certify else None
        self._last_sums = sums or self._last_sums
        if sums is None or self._held:
            yield from self._progress(time, sums)
            self._apply_events(now)
            yield from self._hold(self._held, now) if self._held and sums else self._open_round(now)
            return
        certificate.enter(sums, rounds.terms, rounds.completed, stopping.tolerances)
        if certificate.primal and not self._deserted:
            self._last_useful = certificate
        yield from self._progress(time, sums)
        yield Report(Certified(certificate))
        self._recoveries.observe(sums.resources)
        if stopping.converged(certificate) or stopping.settled(certificate):
            self._recoveries.close(time, rounds.completed, self._detector.lost)
        yield from self._go_on(now)

    def _go_on(self, now: float) -> Iterator[Effect]:
        """After a certified round: the next slot, the end, another round, or a rest."""
        certificate, stopping, rounds = self._certificate, self._stopping, self._rounds.completed
        no_use = stopping.is_done(certificate, rounds)
        done = no_use and rounds >= stopping.min_rounds
        if no_use and certificate.primal and not stopping.is_last_slot:
            yield Report(SlotEnded(rounds - stopping.slot_began_at, certificate))
            stopping.next_slot(certificate, rounds)
            self._apply_events(now)
            yield from self._open_round(now)
        elif done and not self._timeline.pending and not self._lost:
            yield from self._conclude(now)
        elif rounds >= stopping.round_limit:
            limit = count(stopping.max_rounds, "round")
            yield from self._stop(Ending(f"the limit of {limit} was reached"))
        elif self._apply_events(now) or not done or self._timeline.awaits_a_round:
            yield from self._open_round(now)
        else:
            self._phase = _Phase.REST
            yield Report(Resting(self._timeline.next_time))

    def _tick(self, now: float) -> Iterator[Effect]:
        """The failure detector's beat."""
        rounds, detector, timeline = self._rounds, self._detector, self._timeline
        detector.tick(rounds.suspects(self._certificate.absent))
        yield from self._waiting(now)
        if not self._probing and detector.to_probe():
            self._probing = True
            yield Timer("probe", 0)
        if self._phase is _Phase.ROLL_CALL:
            wait = max(TIMEOUTS_TO_GIVE_UP * self._config.failure_timeout, self._config.roll_call)
            asked_enough = all(map(detector.has_had_its_chances, rounds.awaited))
            if now - rounds.last_arrival > wait and asked_enough:
                reason = f"did not answer the roll call within {wait:g} s"
                yield from self._stop(Ending(reason, failed=frozenset(rounds.awaited)))
            return
        self._disturb("lost", detector.time_out(), now)
        gone = {agent for agent in detector.given_up() if not timeline.will_return(agent)}
        if vital := frozenset(agent for agent in gone if not is_consumer(agent)):
            yield from self._stop(Ending("fell silent and did not come back", failed=vital))
        elif rounds.abandoned:
            yield from self._open_round(now)
        elif self._phase is _Phase.REST and not timeline.pending and self._lost <= gone:
            yield from self._conclude(now)

    def _waiting(self, now: float) -> Iterator[Effect]:
        seconds, resting = self._rounds.standstill(now), self._phase is _Phase.REST
        timeouts, before = int(seconds / self._config.failure_timeout), self._timeouts_waited
        self._timeouts_waited = timeouts
        if timeouts > before and (awaited := self._lost if resting else self._rounds.awaited):
            yield Report(Waiting(self.round, frozenset(awaited), seconds, timeouts))
            if self._phase is _Phase.ROLL_CALL and self._config.roll_call:
                yield self._rounds.call_everyone_again()

    def _probe(self, now: float) -> Iterator[Effect]:
        rounds, detector = self._rounds, self._detector
        silent = detector.to_probe()
        self._probing = bool(silent)
        if silent:
            tick = self._tick_timer().seconds
            if detector.lost or now - rounds.last_arrival >= tick:  # Or answers still flow in.
                detector.probed(silent)
                yield rounds.call.model_copy(update={"probe": Roster.of(silent)})
            least = min(rounds.retransmission.shortest_wait(len(silent)), tick)
            yield Timer("probe", max(detector.ticks_between_probes * tick, least))

    def _disturb(self, event: str, agents: set[str], now: float) -> None:
        if agents and self._phase is not _Phase.ROLL_CALL:
            self._rounds.abandoned = True
            self._recoveries.begin(event, agents, now - self._began_at, self._rounds.completed)

    def _apply_events(self, now: float) -> bool:
        """Let the events that are due happen. True if there were any."""
        time, rounds, old = now - self._began_at, self._rounds.completed, self._certificate
        changes = self._timeline.advance(time, rounds)
        for action, agents in changes:
            self._detector.restart_clock(agents)
            self._recoveries.begin(action, agents, time, rounds)
            self._certificate = Certificate(old.absent, old.supply, old.slot)
        return bool(changes)

    def _progress(self, time: float, sums: Sums | None) -> Sequence[Effect]:
        stated = (sums and sums.objective, sums and sums.bound, self._certificate.gap)
        objective, bound, gap = (None if x is None else bounded(x, -HUGE) for x in stated)
        progress = Progress(
            **self.envelope(),
            exchanges=self._rounds.completed,
            time=round(time, 6),
            objective=objective,
            bound=bound,
            gap=gap,
        )
        return progress, Report(progress)

    def _conclude(self, now: float) -> Iterator[Effect]:
        certificate, stopping, rounds = self._certificate, self._stopping, self._rounds.completed
        if stopping.slots and certificate.primal:
            yield Report(SlotEnded(rounds - stopping.slot_began_at, certificate))
        ending = stopping.ending(certificate, rounds, self._lost, deserted=self._deserted)
        if self._config.hold and ending.status != "stopped":
            self._held = self._outcome(ending)
            yield Report(Holding())
            yield from self._hold(self._held, now)
        else:
            yield from self._stop(ending)

    def _hold(self, held: Outcome, now: float) -> Iterator[Effect]:
        """More rounds, which change no result, to see whether the prices come to rest."""
        limit = min(held.rounds + self._config.hold, self._stopping.round_limit)
        if self._rounds.completed >= limit or self._lost or self._config.at_rest():
            return self._stop(held.ending)
        return self._open_round(now)

    def _stop(self, ending: Ending) -> Iterator[Effect]:
        self._phase, outcome = _Phase.STOPPED, self._held or self._outcome(ending)
        yield Stop(**self.envelope(), status=outcome.ending.status)
        yield Report(replace(outcome, last=self._last_sums))

    def _outcome(self, ending: Ending) -> Outcome:
        rounds, lost, pending = self._rounds.completed, self._lost, self._timeline.pending
        ending = self._config.audit(self._last_useful, ending)
        return Outcome(ending, rounds, self._last_useful, lost, [*self._recoveries.all], pending)

    @property
    def _lost(self) -> frozenset[str]:
        """Who is silent without having left."""
        return frozenset(self._detector.lost - self._timeline.away)

    @property
    def _deserted(self) -> bool:
        return bool(self._lost) and not any(map(is_consumer, self._rounds.terms))

    def _tick_timer(self) -> Timer:
        return Timer("tick", self._config.failure_timeout / TICKS_A_TIMEOUT, patient=False)

    def _event_timer(self, now: float) -> Iterator[Timer]:
        if (time := self._timeline.next_time) is not None:
            yield Timer("event", max(self._began_at + time - now, 0), patient=False)
