"""The monitor's failure detector: who is there, by last will and by timeout.

Silence is counted in ticks of the monitor's timer and not on the clock, so that a monitor which
was itself held up blames nobody for it.
"""

from collections import defaultdict
from collections.abc import Iterable

TICKS_OF_PATIENCE = 50
PATIENCES_TO_GIVE_UP = 6
_TICKS_BEFORE_PROBING = 10
_TICKS_BEFORE_GIVING_UP = PATIENCES_TO_GIVE_UP * TICKS_OF_PATIENCE


class Attendance:
    def __init__(self) -> None:
        self.lost: set[str] = set()
        self._lives: dict[str, str] = {}
        self._guests: dict[str, set[str]] = defaultdict(set)
        self._silence: dict[str, int] = {}

    def hear(self, agent: str, life: str) -> bool:
        """Note a sign of life. True if the agent is back, or is not the one it was."""
        self._silence.pop(agent, None)
        known = self._lives.get(agent)
        if known != life:
            self._lives[agent] = life
            self._guests[_host_of(life)].add(agent)
        changed = agent in self.lost or known not in (None, life)
        self.lost.discard(agent)
        return changed

    def bury(self, sender: str, life: str) -> set[str]:
        """Act on the last will of an agent or of its whole host. Returns who is newly lost."""
        if sender == _host_of(life):
            guests = self._guests.get(sender, ())
            dead = {agent for agent in guests if _host_of(self._lives[agent]) == sender}
        else:
            dead = {sender} if self._lives.get(sender) == life else set()
        dead -= self.lost
        self.lost |= dead
        return dead

    def tick(self, awaited: Iterable[str]) -> set[str]:
        """Count a tick of silence against the awaited and the lost. Returns who is newly lost."""
        silence = self._silence
        self._silence = {agent: silence.get(agent, 0) + 1 for agent in (*awaited, *self.lost)}
        overdue = {agent for agent, ticks in self._silence.items() if ticks >= TICKS_OF_PATIENCE}
        overdue -= self.lost
        self.lost |= overdue
        return overdue

    def restart_clock(self, agents: Iterable[str]) -> None:
        for agent in agents:
            self._silence.pop(agent, None)

    def to_probe(self) -> set[str]:
        quiet = {agent for agent, ticks in self._silence.items() if ticks >= _TICKS_BEFORE_PROBING}
        return quiet | self.lost

    def given_up(self) -> set[str]:
        return {a for a in self.lost if self._silence.get(a, 0) >= _TICKS_BEFORE_GIVING_UP}


def _host_of(life: str) -> str:
    return life.partition(".")[0]
