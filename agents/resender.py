"""When to ask again."""

from .agent import Timer

_FIRST_WAIT = 0.25
_SHORTEST_WAIT = 0.02
_LONGEST_BACKOFF = 0.5
_ROUND_TRIPS = 2.5
_BACKOFF = 1.15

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
        self._round_trip: float | None = None
        self._asked_at: float | None = None
        self._quiet_since = 0.0
        self._backoff = 0.0

    def asked(self, now: float, awaited: int) -> Timer:
        self._asked_at = self._quiet_since = now
        return self.next_timer(now, awaited)

    def heard(self, now: float, awaited: int) -> list[Timer]:
        """Note an answer. The first of all may shorten the wait, and so sets the timer anew."""
        self._quiet_since, self._backoff = now, 0.0
        if self._asked_at is None:
            return []
        first = self._round_trip is None
        self._round_trip = min(now - self._asked_at, self._round_trip or float("inf"))
        self._asked_at = None
        return [self.next_timer(now, awaited)] if first else []

    def repeat_now(self, now: float, awaited: int) -> bool:
        wait = self._wait(awaited)
        if now - self._quiet_since < wait * 0.99:
            return False
        self._quiet_since = now
        self._backoff = min(self._backoff + wait * (_BACKOFF - 1), _LONGEST_BACKOFF)
        return True

    def next_timer(self, now: float, awaited: int) -> Timer:
        return Timer(self.timer, self._quiet_since + self._wait(awaited) - now)

    def _wait(self, awaited: int) -> float:
        trips = _FIRST_WAIT if self._round_trip is None else _ROUND_TRIPS * self._round_trip
        return max(trips, _SHORTEST_WAIT) + awaited * self._seconds_an_agent + self._backoff
