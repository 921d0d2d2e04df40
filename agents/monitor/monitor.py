"""The monitor, and with it the life cycle of a run.

    roll call  ->  round  ->  round  ->  ...  ->  stop
                     ^          |
                     +-- rest <-+   converged, but an event or a lost user is still to come

In a run over time, a slot's last round leads to the next slot's first, from the prices it left.

The monitor calls each round, adds up the agents' terms and stops the run on the gap. It sets no
price and hears none of the trading. When an event happens, or an agent is lost or comes back, it
drops the round under way and calls a new one, so every certificate is for one set of agents.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from ...common.text import count
from ...model.events import Event
from ...protocol.codec import BadMessage
from ...protocol.control import Call, Done, Presence, Progress, Stop, Terms
from ...protocol.identity import MONITOR, Roster, is_consumer, split_id
from ...protocol.messages import HUGE, Message
from ...protocol.topics import Channel
from ..core.agent import Agent, Context, Effect, Report, Timer, bounded
from ..core.retransmission import Resender, RoundTrip
from .certificate import Certificate, Sums
from .events import Ending, Outcome, Resting, SlotEnded
from .failure_detector import PATIENCES_TO_GIVE_UP, TICKS_OF_PATIENCE, Attendance
from .recoveries import Recoveries
from .slots import Pacing
from .timeline import Timeline


@dataclass(frozen=True)
class MonitorConfig:
    agents: Mapping[str, Mapping[str, int]]
    """For each agent, how many values it reports for each array of the allocation."""
    events: tuple[Event, ...]
    tolerance: float
    min_rounds: int
    max_rounds: int
    certify_every: int
    patience: float
    """The seconds of silence after which an agent is lost."""
    roll_call: float
    """The least seconds to wait for everyone at the start."""
    slots: int | None
    rounds_a_slot: int | None

    id = MONITOR

    def build(self, context: Context) -> "Monitor":
        return Monitor(self, context)


class _Phase(Enum):
    ROLL_CALL = auto()
    ROUND = auto()
    REST = auto()
    STOPPED = auto()


class Monitor(Agent):
    def __init__(self, mandate: MonitorConfig, context: Context) -> None:
        super().__init__(MONITOR, context)
        self._mandate = mandate
        self._phase = _Phase.ROLL_CALL
        self._attendance = Attendance()
        self._timeline = Timeline(mandate.events, mandate.agents)
        self._recoveries = Recoveries()
        self._pacing = Pacing(mandate.slots, mandate.rounds_a_slot, mandate.max_rounds)
        self._certificate = self._last_useful = Certificate(
            self._timeline.away, {}, self._pacing.slot
        )
        values = sum(sum(sizes.values()) for sizes in mandate.agents.values())
        self._resender = Resender("repeat", values / len(mandate.agents))
        self._round_trip = RoundTrip()
        self._call = Call(**self.envelope())
        self._awaited = set(mandate.agents)
        self._sellers = [agent for agent in mandate.agents if not is_consumer(agent)]
        self._terms: dict[str, Terms] = {}
        self._disturbed = False
        self._exchanges = self._round_at_tick = 0
        self._began_at = self._last_arrival = 0.0

    def channels(self) -> Iterator[Channel]:
        yield Channel("host", "presence")
        for role in {split_id(agent)[0] for agent in self._mandate.agents}:
            yield Channel(f"{role}-host", "presence")
            yield from (Channel(role, kind) for kind in ("presence", "terms", "done"))

    def start(self, now: float) -> Sequence[Effect]:
        self._last_arrival = now
        return [self._repeated_call(), self._asked(now), self._watch()]

    def receive(self, message: Message, now: float) -> Sequence[Effect]:
        if self._phase is _Phase.STOPPED:
            return ()
        if isinstance(message, Presence) and message.gone:
            self._lose(self._attendance.bury(message.sender, message.life), now)
            return ()
        if (
            not isinstance(message, Presence | Terms | Done)
            or message.sender not in self._mandate.agents
        ):
            raise BadMessage("unknown-sender")
        agent, was_lost = message.sender, message.sender in self._attendance.lost
        # An agent that is ahead of the monitor was misled, and only a new round frees it.
        if self._attendance.hear(agent, message.life) or message.round > self.round:
            self._disturbed = True
            if was_lost and self._phase is not _Phase.ROLL_CALL:
                self._recoveries.begin("back", [agent], now - self._began_at, self._exchanges)
        if message.kind != "presence" and (
            agent not in self._awaited or message.round < self.round
        ):
            self._round_trip.answered_again()
        if agent not in self._awaited:
            return ()
        if self._phase is _Phase.ROLL_CALL:
            self._last_arrival = now
        elif message.round != self.round or message.kind != self._closing_kind:
            return ()
        elif isinstance(message, Terms):
            self._check(message)
            self._terms[agent] = message
        self._awaited.remove(agent)
        self._round_trip.answered(now)
        self._resender.heard(now)
        return () if self._awaited else [*self._close(now)]

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        if self._phase is _Phase.STOPPED:
            return ()
        if timer == "watch":
            return [*self._tick(now)]
        if timer == "event":
            return [*self._open(now)] if self._unfold(now) else [*self._event_timer(now)]
        if not self._awaited:
            return ()
        self._resender.round_trip = self._round_trip.seconds
        due = self._resender.repeat_now(now, self._workload)
        again = self._resender.next_timer(now, self._workload)
        return [self._repeated_call(), again] if due else [again]

    def interrupt(self, reason: str) -> Sequence[Effect]:
        """End the run from outside, with the best allocation so far."""
        return () if self._phase is _Phase.STOPPED else [*self._stop(reason)]

    def _check(self, terms: Terms) -> None:
        sizes = {key: len(values) for key, values in (terms.allocation or {}).items()}
        if terms.utility is not None and sizes != self._mandate.agents[terms.sender]:
            self._disturbed = True
            raise BadMessage("malformed")

    def _open(self, now: float) -> Iterator[Effect]:
        timeline, pacing, certificate = self._timeline, self._pacing, self._certificate
        absent = timeline.away | set(filter(is_consumer, self._attendance.lost))
        if (absent, timeline.supply, pacing.slot) != (
            certificate.absent,
            certificate.supply,
            certificate.slot,
        ):
            certificate = self._certificate = Certificate(absent, timeline.supply, pacing.slot)
        self.round += 1
        self._phase, self._disturbed, self._terms = _Phase.ROUND, False, {}
        number, mandate = self._exchanges + 1, self._mandate
        certify = (
            number % mandate.certify_every == 0 or number == pacing.limit or pacing.spent(number)
        )
        self._awaited = mandate.agents.keys() - absent if certify else set(self._sellers)
        self._call = Call(
            **self.envelope(),
            absent=Roster.of(absent),
            supply=dict(sorted(timeline.supply.items())) or None,
            slot=pacing.slot,
            kept=pacing.slots and (certificate.primal.round if certificate.primal else pacing.kept),
            certify=certify,
            round_trip=round(self._round_trip.seconds, 6),
            crashed=Roster.of(timeline.crashed),
            cut_off=Roster.of(timeline.cut_off),
        )
        yield from (self._call, self._asked(now))
        yield from self._event_timer(now)

    def _close(self, now: float) -> Iterator[Effect]:
        if self._phase is _Phase.ROLL_CALL:
            self._began_at = now
        if self._phase is _Phase.ROLL_CALL or self._disturbed:
            yield from self._open(now)
            return
        certificate, time = self._certificate, now - self._began_at
        steps = (terms.steps or 0 for terms in self._terms.values())
        self._exchanges = min(max([self._exchanges + 1, *steps]), self._pacing.limit)
        if not self._call.certify:
            yield from self._progress(time, None)
            self._unfold(now)
            yield from self._open(now)
            return
        sums = certificate.enter(self._terms, self._exchanges)
        if certificate.primal and not self._deserted:
            self._last_useful = certificate
        yield from self._progress(time, sums)
        self._recoveries.observe(sums.resources)
        if self._within_tolerance or certificate.settled(self._mandate.tolerance):
            self._recoveries.close(time, self._exchanges, self._attendance.lost)
        yield from self._carry_on(now)

    def _progress(self, time: float, sums: Sums | None) -> Iterator[Effect]:
        stated = (sums and sums.objective, sums and sums.bound, self._certificate.gap)
        objective, bound, gap = (None if x is None else bounded(x, -HUGE) for x in stated)
        progress = Progress(
            **self.envelope(),
            exchanges=self._exchanges,
            time=round(time, 6),
            objective=objective,
            bound=bound,
            gap=gap,
        )
        yield from (progress, Report(progress))

    def _carry_on(self, now: float) -> Iterator[Effect]:
        certificate, pacing, rounds = self._certificate, self._pacing, self._exchanges
        no_use = self._finished or certificate.stall(rounds)
        done = no_use and rounds >= self._mandate.min_rounds
        if no_use and certificate.primal and not pacing.is_last:
            yield Report(SlotEnded(rounds - pacing.began_at, certificate))
            pacing.advance(rounds, certificate.primal.round, converged=self._within_tolerance)
            self._unfold(now)
            yield from self._open(now)
        elif done and not self._timeline.pending and not self._missed():
            yield from self._conclude()
        elif rounds >= pacing.limit:
            yield from self._stop(f"the limit of {count(pacing.max_rounds, 'round')} was reached")
        elif self._unfold(now) or not done or self._timeline.awaits_a_round:
            yield from self._open(now)
        else:
            self._phase = _Phase.REST
            yield Report(Resting(self._timeline.next_time))

    def _tick(self, now: float) -> Iterator[Effect]:
        yield self._watch()
        if self._phase is _Phase.ROLL_CALL:
            wait = max(PATIENCES_TO_GIVE_UP * self._mandate.patience, self._mandate.roll_call)
            if now - self._last_arrival > wait:
                reason = f"did not answer the roll call within {wait:g} s"
                yield from self._stop(reason, failed=self._awaited)
            return
        self._lose(self._attendance.tick(self._suspects()), now)
        gone = {a for a in self._attendance.given_up() if not self._timeline.will_return(a)}
        resting = self._phase is _Phase.REST and not self._disturbed
        if vital := {agent for agent in gone if not is_consumer(agent)}:
            yield from self._stop("fell silent and did not come back", failed=vital)
        elif resting and not self._timeline.pending and self._missed() <= gone:
            yield from self._conclude()
        elif self._disturbed:
            yield from self._open(now)
        elif probe := Roster.of(self._attendance.to_probe()):
            yield self._call.model_copy(update={"probe": probe})

    def _suspects(self) -> set[str]:
        """Who may be holding the round up. Consumers send no terms in an uncertified one."""
        stuck, self._round_at_tick = self._round_at_tick == self.round, self.round
        if self._call.certify or not stuck:
            return self._awaited
        return self._mandate.agents.keys() - self._certificate.absent

    def _lose(self, agents: set[str], now: float) -> None:
        if agents and self._phase is not _Phase.ROLL_CALL:
            self._disturbed = True
            self._recoveries.begin("lost", agents, now - self._began_at, self._exchanges)

    def _unfold(self, now: float) -> bool:
        """Let the events that are due happen. True if there were any."""
        time = now - self._began_at
        changes = self._timeline.advance(time, self._exchanges)
        for action, agents in changes:
            self._attendance.restart_clock(agents)
            self._recoveries.begin(action, agents, time, self._exchanges)
            self._certificate = Certificate(
                self._certificate.absent, self._certificate.supply, self._certificate.slot
            )
        return bool(changes)

    def _event_timer(self, now: float) -> Iterator[Timer]:
        if (time := self._timeline.next_time) is not None:
            yield Timer("event", max(self._began_at + time - now, 0), patient=False)

    def _conclude(self) -> Iterator[Effect]:
        certificate, pacing, missed = self._certificate, self._pacing, self._missed()
        if pacing.slots and certificate.primal:
            yield Report(SlotEnded(self._exchanges - pacing.began_at, certificate))
        short = pacing.short + (not self._within_tolerance)
        if not (self._finished and certificate.primal):
            cause = (
                certificate.stall(self._exchanges) or "the method ended with no feasible allocation"
            )
            yield from self._stop(cause)
        elif self._deserted:
            yield from self._stop("fell silent, and nobody else is left to serve", failed=missed)
        elif missed:
            yield from self._stop("some agents are lost; the run has finished for the rest")
        elif not short:
            yield from self._stop("the gap is within the tolerance", "converged")
        elif pacing.slots:
            cause = f"{count(short, 'slot')} of {pacing.slots:,} ended above the tolerance"
            yield from self._stop(cause, "settled")
        else:
            yield from self._stop("the method has finished", "settled")

    def _stop(
        self, reason: str, status: Ending = "stopped", *, failed: set[str] | None = None
    ) -> Iterator[Effect]:
        self._phase = _Phase.STOPPED
        yield Stop(**self.envelope(), status=status)
        yield Report(
            Outcome(
                status,
                reason,
                self._exchanges,
                self._last_useful,
                frozenset(self._missed()),
                self._recoveries.all,
                self._timeline.pending,
                frozenset(failed or ()),
            )
        )

    @property
    def _within_tolerance(self) -> bool:
        gap = self._certificate.gap
        return gap is not None and gap <= self._mandate.tolerance

    @property
    def _finished(self) -> bool:
        spent = self._pacing.spent(self._exchanges) and self._certificate.primal is not None
        return self._within_tolerance or self._certificate.settled(self._mandate.tolerance) or spent

    @property
    def _deserted(self) -> bool:
        return bool(self._missed()) and not any(map(is_consumer, self._terms))

    @property
    def _workload(self) -> int:
        """How many agents' answers are still to come."""
        return len(self._awaited if self._call.certify else self._mandate.agents)

    @property
    def _closing_kind(self) -> str:
        return "terms" if self._call.certify else "done"

    def _missed(self) -> set[str]:
        return self._attendance.lost - self._timeline.away

    def _asked(self, now: float) -> Timer:
        self._round_trip.asked(now)
        self._resender.round_trip = self._round_trip.seconds
        return self._resender.asked(now, self._workload)

    def _repeated_call(self) -> Call:
        field = "probe" if self._phase is _Phase.ROLL_CALL else "missing"
        return self._call.model_copy(update={field: Roster.of(self._awaited)})

    def _watch(self) -> Timer:
        return Timer("watch", self._mandate.patience / TICKS_OF_PATIENCE, patient=False)
