"""Retransmission: when to ask again.

The round trip is estimated as in Jacobson, "Congestion Avoidance and Control". A sample R is the
longest silence of an exchange and, by Karn's rule, only of one that needed no repeat:

    deviation ← 3/4·deviation + 1/4·|R - smoothed|
    smoothed  ← 7/8·smoothed + 1/8·R
    wait = backoff·max(smoothed + 4·deviation, 1.5·smoothed, 20 ms) + awaited·(time for one answer)

The wait is counted from the last answer, so a question is repeated only once answers have dried up.

TCP takes every timeout for congestion. Here a repeat that came too soon shows itself, since its
answers arrive twice. If an exchange's repeats drew d duplicates from n peers,

    backoff ← backoff·(1 + d / n)           and back to 1 with the next sample

But if they drew few, messages were really lost. A peer's long silence may then be its own
repair of a loss further on. So for a while the backoff is 1, no sample raises the estimate, and
the wait goes by the round trip that the monitor states, if that is shorter.

A peer that stays silent for twice as many repeats as any has needed lately is probably gone, and
every two more repeats double a pause on top of the wait.
"""

import math
import zlib
from dataclasses import dataclass, field

from .agent import Timer

_UNKNOWN_ROUND_TRIP, _SHORTEST_WAIT = 0.1, 0.02
_LEAST_ROUND_TRIPS, _ROUND_TRIPS_UNDER_LOSS = 1.5, 2.5
"""Shorter waits repair a loss sooner, and repeat more of what was only late."""
_EXCHANGES_AFTER_LOSS = 8
"""How long a loss is remembered. Longer keeps repairs quick, and follows a rising delay later."""
_MOST_WAITS_A_SAMPLE = 2.0
"""A busy host puts repeats off, so a silence can outlast the wait. Believing more of it follows a
slowdown sooner, and delays the repair of whatever a stall has broken."""
_FIRST_PAUSE, _LONGEST_PAUSE = 1e-3, 0.5
"""Longer pauses send less to a dead peer, and find it later when it is back."""
_SECONDS_AN_AGENT, _SECONDS_A_VALUE = 3e-4, 1e-5
"""What an answer costs to handle. A repeat draws one from everyone that it names."""


@dataclass(slots=True)
class RoundTrip:
    smoothed: float = _UNKNOWN_ROUND_TRIP
    deviation: float = _UNKNOWN_ROUND_TRIP / 2
    measured: bool = False

    @property
    def timeout(self) -> float:
        least = max(_LEAST_ROUND_TRIPS * self.smoothed, _SHORTEST_WAIT)
        return max(self.smoothed + 4 * self.deviation, least)

    def guess(self, seconds: float) -> None:
        """What to go by until there is a sample."""
        if not self.measured:
            self.smoothed, self.deviation = seconds, seconds / 2

    def sample(self, seconds: float) -> None:
        if self.measured:
            self.deviation += (abs(seconds - self.smoothed) - self.deviation) / 4
            self.smoothed += (seconds - self.smoothed) / 8
        self.guess(seconds)
        self.measured = True


@dataclass(slots=True)
class _Repeats:
    """What the repeats of one exchange drew."""

    requests: int = 0
    late: set[str] = field(default_factory=set)
    """Who answered after a repeat."""
    duplicates: float = 0

    @property
    def show_loss(self) -> bool:
        """A request also draws nothing from a peer who has yet to finish its answer."""
        return 2 * self.duplicates < self.requests and self.duplicates < 0.75 * len(self.late)

    @property
    def backoff(self) -> float:
        needless = 0 if self.show_loss else min(self.duplicates, self.requests)
        return 1 + needless / (len(self.late) or 1)


class RetransmissionTimer:
    def __init__(
        self,
        name: str,
        owner: str,
        values_an_answer: float = 1.0,
        most_round_trips: float = math.inf,
    ) -> None:
        """Before any backoff, it waits for at most so many of the monitor's round trips."""
        self._most_round_trips = most_round_trips
        self.name, self._owner = name, owner
        self.round_trip = RoundTrip()
        self._stated = math.inf
        self._backoff, self._repeats, self._last_repeats = 1.0, _Repeats(), _Repeats()
        self._seconds_an_agent = _SECONDS_AN_AGENT + _SECONDS_A_VALUE * values_an_answer
        self._quiet_since = 0.0
        self._longest_silence: float | None = None
        self._repeated = False
        self._lossy_for = self._fruitless = 0
        self._most_fruitless = 0.0
        """The longest recent run of repeats of which the last drew an answer."""

    def hear_estimate(self, round_trip: float) -> None:
        self._stated = round_trip
        self.round_trip.guess(round_trip)

    def asked(self, now: float, awaited: int) -> Timer:
        """A new exchange begins, and the last one is over."""
        self._judge_repeats()
        if self._longest_silence is not None and not self._repeated:
            if not self._lossy_for or self._longest_silence < self.round_trip.smoothed:
                self.round_trip.sample(self._longest_silence)
            self._backoff = 1.0
        self._lossy_for = max(self._lossy_for - 1, 0)
        self._quiet_since, self._longest_silence, self._repeated = now, None, False
        self._most_fruitless *= 0.95
        return self.next_timer(now, awaited)

    def heard(self, now: float, sender: str) -> None:
        silence, self._quiet_since = now - self._quiet_since, now
        if silence > _SHORTEST_WAIT:
            silence = min(silence, _MOST_WAITS_A_SAMPLE * self._wait(0))
        if self._repeated:
            self._heard_after_repeat(silence, sender)
        elif not self.round_trip.measured:
            self.round_trip.sample(silence)
        if self._longest_silence is None or silence > self._longest_silence:
            self._longest_silence = silence
        self._fruitless = 0

    def heard_again(self, sender: str, askers: int = 1) -> None:
        """A copy of an answer to several askers may have been drawn by any of them."""
        repeats = self._repeats if sender in self._repeats.late else self._last_repeats
        repeats.duplicates += (sender in repeats.late) / askers

    def repeat_now(self, now: float, awaited: int) -> bool:
        if now - self._quiet_since < 0.99 * self._wait(awaited):
            return False
        self._quiet_since, self._repeated = now, True
        self._repeats.requests += awaited
        self._fruitless += 1
        return True

    def next_timer(self, now: float, awaited: int) -> Timer:
        return Timer(self.name, self._quiet_since + self._wait(awaited) - now)

    def shortest_wait(self, awaited: int) -> float:
        return _SHORTEST_WAIT + awaited * self._seconds_an_agent

    def _heard_after_repeat(self, silence: float, sender: str) -> None:
        self._repeats.late.add(sender)
        if silence <= _ROUND_TRIPS_UNDER_LOSS * self.round_trip.smoothed:  # The repeat drew it.
            self._most_fruitless = max(self._most_fruitless, self._fruitless)
        if self._fruitless and self._factor == 1:
            self.round_trip.guess(silence)  # If that is too short, duplicates will show it.

    def _judge_repeats(self) -> None:
        """An exchange's duplicates have all arrived only when the next one is over."""
        if self._last_repeats.show_loss:
            self._lossy_for = _EXCHANGES_AFTER_LOSS
        self._backoff = 1.0 if self._lossy_for else self._backoff * self._last_repeats.backoff
        self._last_repeats, self._repeats = self._repeats, _Repeats()

    @property
    def _factor(self) -> float:
        recent = self._last_repeats.backoff * self._repeats.backoff
        return 1.0 if self._lossy_for else self._backoff * recent

    def _wait(self, awaited: int) -> float:
        timeout, overdue = self.round_trip.timeout, self._fruitless - 2 * self._most_fruitless
        timeout = min(timeout, max(_SHORTEST_WAIT, self._most_round_trips * (self._stated or 1e-6)))
        if self._lossy_for:
            round_trip = min(self._stated, self.round_trip.smoothed)
            timeout = max(_ROUND_TRIPS_UNDER_LOSS * round_trip, _SHORTEST_WAIT)
        extra = (self._factor - 1) * timeout
        if overdue > 0:
            extra += min(_FIRST_PAUSE * 2 ** min(overdue / 2, 30), _LONGEST_PAUSE)
        return timeout + awaited * self._seconds_an_agent + (extra and extra * self._jitter())

    def _jitter(self) -> float:
        """From 1 to 1.25, so that sellers who back off part ways. A simulated run repeats it."""
        return 1 + zlib.crc32(f"{self._owner} {self._quiet_since}".encode()) / 2**34
