"""When to ask again."""

import math

from .agent import Timer

_UNKNOWN_ROUND_TRIP = 0.1
_ROUND_TRIPS = 2.5
_SHORTEST_WAIT = 0.02
_BACKOFF = 5e-4
_LONGEST_BACKOFF = 0.5

# A repeat draws an answer from everyone it names, so the wait grows with what they would send.
_SECONDS_AN_AGENT = 3e-4
_SECONDS_A_VALUE = 1e-5


class RoundTrip:
    """The monitor's estimate of a round trip, which every seller borrows.

    It is the quickest seen, because a slower one may include a repeat. Each answer that arrives
    twice shows a repeat that came too soon, and adds some slack for the next few rounds.
    """

    def __init__(self) -> None:
        self._quickest = math.inf
        self._slack = self._asked_at = 0.0

    @property
    def seconds(self) -> float:
        known = self._quickest < math.inf
        return (self._quickest if known else _UNKNOWN_ROUND_TRIP) + self._slack

    def asked(self, now: float) -> None:
        self._asked_at = now
        self._slack *= 0.7

    def answered(self, now: float) -> None:
        self._quickest = min(self._quickest, now - self._asked_at)

    def answered_again(self) -> None:
        self._slack = min(self._slack + _SECONDS_AN_AGENT / 2, 10)


class Resender:
    """Repeats a question once the answers have dried up."""

    def __init__(self, timer: str, values_an_answer: float = 1.0) -> None:
        self.timer = timer
        self.round_trip = _UNKNOWN_ROUND_TRIP
        self._seconds_an_agent = _SECONDS_AN_AGENT + _SECONDS_A_VALUE * values_an_answer
        self._quiet_since = 0.0
        self._fruitless = 0

    def asked(self, now: float, awaited: int) -> Timer:
        self._quiet_since = now
        return self.next_timer(now, awaited)

    def heard(self, now: float) -> None:
        self._quiet_since, self._fruitless = now, 0

    def repeat_now(self, now: float, awaited: int) -> bool:
        if now - self._quiet_since < 0.99 * self._wait(awaited):
            return False
        self._quiet_since = now
        self._fruitless += 1
        return True

    def next_timer(self, now: float, awaited: int) -> Timer:
        return Timer(self.timer, self._quiet_since + self._wait(awaited) - now)

    def _wait(self, awaited: int) -> float:
        trips = max(_ROUND_TRIPS * self.round_trip, _SHORTEST_WAIT)
        backoff = min(_BACKOFF * self._fruitless**2, _LONGEST_BACKOFF)
        return trips + awaited * self._seconds_an_agent + backoff
