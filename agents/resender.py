"""When to ask again."""

from .agent import Timer

_FIRST_WAIT = 0.25
_SHORTEST_WAIT = 0.02
_LONGEST_BACKOFF = 0.5
_ROUND_TRIPS = 2.5
_BACKOFF = 5e-4

# A repeat draws an answer from everyone it names, so the wait grows with what they would send.
_SECONDS_AN_AGENT = 3e-4
_SECONDS_A_ROW = 1e-5


class Resender:
    """Repeats a question once the answers have dried up.

    The wait follows the quickest round trip seen, because a slower one may include a repeat.
    """

    def __init__(self, timer: str, rows_an_agent: float = 1.0) -> None:
        self.timer = timer
        self._seconds_an_agent = _SECONDS_AN_AGENT + _SECONDS_A_ROW * rows_an_agent
        self.round_trip: float | None = None
        self._asked_at: float | None = None
        self._quiet_since = 0.0
        self._fruitless = 0

    def asked(self, now: float, awaited: int) -> Timer:
        self._asked_at = self._quiet_since = now
        return self.next_timer(now, awaited)

    def heard(self, now: float, awaited: int) -> list[Timer]:
        """Note an answer. The first of all may shorten the wait, and so sets the timer anew."""
        self._quiet_since, self._fruitless = now, 0
        if self._asked_at is None:
            return []
        asked_at, self._asked_at, first = self._asked_at, None, self.round_trip is None
        self.note_round_trip(now - asked_at)
        return [self.next_timer(now, awaited)] if first else []

    def note_round_trip(self, seconds: float) -> None:
        self.round_trip = seconds if self.round_trip is None else min(seconds, self.round_trip)

    def repeat_now(self, now: float, awaited: int) -> bool:
        if now - self._quiet_since < 0.99 * self._wait(awaited):
            return False
        self._quiet_since = now
        self._fruitless += 1
        return True

    def next_timer(self, now: float, awaited: int) -> Timer:
        return Timer(self.timer, self._quiet_since + self._wait(awaited) - now)

    def _wait(self, awaited: int) -> float:
        trips = _FIRST_WAIT if self.round_trip is None else _ROUND_TRIPS * self.round_trip
        backoff = min(_BACKOFF * self._fruitless**2, _LONGEST_BACKOFF)
        return max(trips, _SHORTEST_WAIT) + awaited * self._seconds_an_agent + backoff
