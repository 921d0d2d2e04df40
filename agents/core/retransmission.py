"""Retransmission: when to ask again.

    wait = max(2.5·round trip, 20 ms) + awaited·(time for one answer) + 0.5 ms·(fruitless repeats)²

It is counted from the last answer, so a question is repeated only once the answers have dried up.
"""

import math

from .agent import Timer

_UNKNOWN_ROUND_TRIP, _ROUND_TRIPS, _SHORTEST_WAIT = 0.1, 2.5, 0.02
"""Shorter waits repair a loss sooner, and repeat more of what was only late."""
_BACKOFF, _LONGEST_BACKOFF = 5e-4, 0.5
"""More backoff sends less to a dead peer, and is slower under heavy loss."""
_SECONDS_AN_AGENT, _SECONDS_A_VALUE = 3e-4, 1e-5
"""What an answer costs to handle. A repeat draws one from everyone that it names."""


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


class RetransmissionTimer:
    def __init__(self, name: str, values_an_answer: float = 1.0) -> None:
        self.name = name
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
        return Timer(self.name, self._quiet_since + self._wait(awaited) - now)

    def _wait(self, awaited: int) -> float:
        trips = max(_ROUND_TRIPS * self.round_trip, _SHORTEST_WAIT)
        backoff = min(_BACKOFF * self._fruitless**2, _LONGEST_BACKOFF)
        return trips + awaited * self._seconds_an_agent + backoff
